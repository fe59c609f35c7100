"""From a section's soil to a model by finite-element strength reduction."""

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.assembly._built import Built, Setup, remember
from slopedist.geometry._mesh import Mesh, build_mesh
from slopedist.models._finite_element import PICTURES, FiniteElementModel
from slopedist.models._meshed_soil import MeshedSoil
from slopedist.models._section import SoilSection
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._loads import loaded_points
from slopedist.stability.finite_elements._min_depth import DeepCollapseSolver
from slopedist.study._layer import Layer, strength_kind
from slopedist.study._section import Section
from slopedist.study._study import Study

_YOUNGS_MODULUS = {"si": 1e5, "us": 2e6}  # the default, which only scales the displacements
_ASSOCIATED_FLOW = 1e9  # a tangent of the dilation angle that is above that of any friction angle

_LARGEST_FOOTING = {"si": 0.5, "us": 1.64}
_FOOTING_NOTE = (
    "In strength reduction a line load stands on a small block of soil that cannot fail. "
    "Give a heavy load as a surcharge of its true width."
)

# The pilot mesh need only show where the soil shears.
_PILOT_ELEMENTS = 800
_PILOT_ITERATIONS = 400

# The rough cost of one sample, which sets the size of a block.
_SECONDS_PER_ELEMENT = 2e-5
_SECONDS_PER_SAMPLE = 0.01


def build_finite_elements(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    _refuse_what_needs_a_surface(section)
    stability = study.stability
    assert stability.elements and stability.max_iterations
    wanted_elements = stability.elements
    profile = body.slope.profile
    youngs_modulus = np.array([layer.youngs_modulus or _YOUNGS_MODULUS[study.units] for layer in section.layers])
    poissons_ratio = np.array([layer.poissons_ratio for layer in section.layers])
    tan_dilation = np.array([_tan_dilation(layer) for layer in section.layers])
    min_depth = stability.min_depth or 0.0

    def model_on(mesh: Mesh, max_iterations: int) -> FiniteElementModel:
        continuum = Continuum(mesh, youngs_modulus, poissons_ratio)
        meshed = MeshedSoil(body, continuum)
        solver = DeepCollapseSolver(
            continuum,
            profile,
            tan_dilation,
            max_iterations,
            min_depth,
            meshed.reinforced,
            loaded_points(body.slope),
            footing_size=min(min_depth, _LARGEST_FOOTING[study.units]),
        )
        return FiniteElementModel(body, meshed, solver, with_pictures=study.output.mechanism)

    def refined_mesh() -> dict[str, Array]:
        """A coarse mesh shows where the soil shears, and the final one is finest there."""
        pilot_mesh = build_mesh(profile, min(wanted_elements, _PILOT_ELEMENTS))
        focus = model_on(pilot_mesh, _PILOT_ITERATIONS).where_soil_shears()
        return build_mesh(profile, wanted_elements, focus)._asdict()

    with located("stability"):
        mesh = Mesh(**remember(setup, "mesh", refined_mesh))
        model = model_on(mesh, stability.max_iterations)
    elements = len(mesh.layer)
    return Built(
        model,
        body.soil,
        seconds=_SECONDS_PER_ELEMENT * elements + _SECONDS_PER_SAMPLE,
        facts={"elements": elements},
        notes=[_FOOTING_NOTE] if section.line_loads else [],
        pictures=PICTURES if study.output.mechanism else (),
    )


def _refuse_what_needs_a_surface(section: Section) -> None:
    """Each of these is defined by where, or at what angle, a slip surface passes."""
    refused = {}
    if section.tension_crack and section.tension_crack.depth:
        refused["tension_crack"] = "a tension crack"
    if section.piles:
        refused["piles"] = "a row of piles"
    for number, bar in enumerate(section.reinforcement):
        if bar.direction == "tangent":
            refused[f"reinforcement.{number}.direction"] = "a force along a slip surface"
    for number, layer in enumerate(section.layers):
        if strength_kind(layer) == "anisotropic":
            refused[f"layers.{number}.strength"] = "a strength by the angle of a slice's base"
    for key, what in refused.items():
        raise InputError(f"strength reduction cannot model {what}; remove it, or use limit equilibrium", f"model.{key}")


def _tan_dilation(layer: Layer) -> float:
    """The tangent of the layer's dilation angle."""
    if layer.dilation_angle is None:
        return _ASSOCIATED_FLOW
    return float(np.tan(np.radians(layer.dilation_angle)))
