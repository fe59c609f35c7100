"""From a section and a mesh to its model by either bound."""

from dataclasses import dataclass

from slopedist.geometry._mesh import Mesh
from slopedist.models._finite_element import FiniteElementModel
from slopedist.models._meshed_soil import LayerMechanics, MeshedSoil
from slopedist.models._section import SoilSection
from slopedist.stability.finite_elements._collapse import Bound, Effort
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._loads import loaded_points
from slopedist.stability.finite_elements._min_depth import DeepCollapseSolver


@dataclass(frozen=True)
class FiniteElementSetup:
    section: SoilSection
    layers: LayerMechanics
    min_depth: float
    footing_size: float  # under a line load
    with_pictures: bool

    def model(self, mesh: Mesh, kind: type[Bound], effort: Effort) -> FiniteElementModel:
        slope = self.section.slope
        continuum = Continuum(mesh)
        meshed = MeshedSoil(self.section, continuum, kind, self.layers)
        solver = DeepCollapseSolver(
            continuum=continuum,
            profile=slope.profile,
            bound=meshed.bound,
            points=meshed.points,
            effort=effort,
            min_depth=self.min_depth,
            is_reinforced=meshed.reinforced is not None,
            loaded_points=loaded_points(slope),
            footing_size=self.footing_size,
        )
        return FiniteElementModel(self.section, meshed, solver, self.with_pictures)
