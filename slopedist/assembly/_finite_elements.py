"""From a section's soil to a model by finite elements: strength reduction, or the lower bound."""

from typing import NamedTuple

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.assembly._built import Built, Setup, remember
from slopedist.geometry._mesh import Mesh
from slopedist.models._adaptive_mesh import adapt_mesh
from slopedist.models._finite_element import PICTURES
from slopedist.models._finite_element_setup import FiniteElementSetup
from slopedist.models._meshed_soil import LayerMechanics
from slopedist.models._section import SoilSection
from slopedist.stability.finite_elements._admissible import YIELD_TOLERANCE
from slopedist.stability.finite_elements._collapse import Bound, Effort
from slopedist.stability.finite_elements._lower_bound import CLOSE, LowerBound
from slopedist.stability.finite_elements._strength_reduction import StrengthReduction
from slopedist.study._layer import Layer, strength_kind
from slopedist.study._section import Section
from slopedist.study._study import ADAPTED_MESH, Study

_YOUNGS_MODULUS = {"si": 1e5, "us": 2e6}  # the default, which only scales the displacements
_ASSOCIATED_FLOW = 1e9  # a tangent of the dilation angle that is above that of any friction angle

_LARGEST_FOOTING = {"si": 0.5, "us": 1.64}
_FOOTING_NOTE = (
    "In finite elements a line load stands on a small block of soil that cannot fail. "
    "Give a heavy load as a surcharge of its true width."
)

NOTABLE_MESH_ERROR = 0.03
_LOCAL_FAILURE_ERROR = 0.3  # A larger one seldom comes of a coarse mesh alone.
_SECONDS_PER_SAMPLE = 0.01  # With the cost of each element, it sets the size of a block.


class _Method(NamedTuple):
    kind: type[Bound]
    name: str  # in a message
    errs: str  # the way in which its FS is wrong
    seconds_per_element: float  # roughly, in one sample
    own_error: float = 0.0  # the share of FS that it may lose, beyond the pilots' gap between the bounds


_METHODS = {
    "strength_reduction": _Method(StrengthReduction, "strength reduction", errs="high", seconds_per_element=2e-5),
    "lower_bound": _Method(
        LowerBound, "the lower bound", errs="low", seconds_per_element=6e-5, own_error=CLOSE + YIELD_TOLERANCE
    ),
}


def build_finite_elements(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    assert stability.max_iterations
    method = _METHODS[stability.method]
    _refuse_what_needs_a_surface(section, method)
    min_depth = stability.min_depth or 0.0
    finite_elements = FiniteElementSetup(
        section=body,
        layers=_layer_mechanics(study, section),
        min_depth=min_depth,
        footing_size=min(min_depth, _LARGEST_FOOTING[study.units]),
        with_pictures=study.output.mechanism,
    )

    def adapted_mesh() -> dict[str, Array]:
        mesh, error = adapt_mesh(finite_elements, stability.elements)
        return mesh._asdict() | {"error": np.array([error])}

    with located("stability"):
        arrays = remember(setup, "mesh", adapted_mesh)
        error = arrays.pop("error", None)  # An older store's mesh has none.
        mesh = Mesh(**arrays)
        model = finite_elements.model(mesh, method.kind, Effort(stability.max_iterations))
    elements = len(mesh.layer)
    facts: dict[str, float] = {"elements": elements}
    notes = [_FOOTING_NOTE] if section.line_loads else []
    if error is not None:
        facts["mesh_error"] = float(error[0]) + method.own_error
        notes += _mesh_notes(facts["mesh_error"], elements, method)
    return Built(
        model,
        body.soil,
        seconds=method.seconds_per_element * elements + _SECONDS_PER_SAMPLE,
        facts=facts,
        notes=notes,
        pictures=PICTURES if study.output.mechanism else (),
    )


def _mesh_notes(error: float, elements: int, method: _Method) -> list[str]:
    if error <= NOTABLE_MESH_ERROR:
        return []
    remedy = "Raise stability.elements"
    if error > _LOCAL_FAILURE_ERROR:
        remedy += ", or stability.min_depth: soil without cohesion may fail at a point, as at the edge of a load"
    return [
        f"The mesh has not settled: on {elements:,} elements the two bounds are {error:.1%} apart, so FS may be that "
        f"much too {method.errs}. {remedy}."
    ]


def _refuse_what_needs_a_surface(section: Section, method: _Method) -> None:
    """Each of these is defined by where, or at what angle, a slip surface passes."""
    refused = {}
    if section.tension_crack and section.tension_crack.water_depth:
        refused["tension_crack.water_depth"] = "water in a tension crack"
    if section.drawdown_to is not None:
        refused["drawdown_to"] = "the three stages of a rapid drawdown"
    if section.piles:
        refused["piles"] = "a row of piles"
    for number, bar in enumerate(section.reinforcement):
        if bar.direction == "tangent":
            refused[f"reinforcement.{number}.direction"] = "a force along a slip surface"
    for number, layer in enumerate(section.layers):
        if strength_kind(layer) == "anisotropic":
            refused[f"layers.{number}.strength"] = "a strength by the angle of a slice's base"
    for key, what in refused.items():
        raise InputError(f"{method.name} cannot model {what}; remove it, or use limit equilibrium", f"model.{key}")


def _layer_mechanics(study: Study, section: Section) -> LayerMechanics:
    youngs_modulus = np.array([layer.youngs_modulus or _YOUNGS_MODULUS[study.units] for layer in section.layers])
    poissons_ratio = np.array([layer.poissons_ratio for layer in section.layers])
    return LayerMechanics(
        shear_modulus=youngs_modulus / (2 + 2 * poissons_ratio),
        poissons_ratio=poissons_ratio,
        tan_dilation=np.array([_tan_dilation(layer) for layer in section.layers]),
        tunes_moduli=study._revision >= ADAPTED_MESH,
    )


def _tan_dilation(layer: Layer) -> float:
    """The tangent of the layer's dilation angle."""
    if layer.dilation_angle is None:
        return _ASSOCIATED_FLOW
    return float(np.tan(np.radians(layer.dilation_angle)))
