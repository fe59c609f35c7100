"""The properties that may be uncertain, each declared once.

Validation, the random fields, depth trends, the reader of site tables and the store all follow these entries.
"""

from math import inf
from typing import NamedTuple

STEEPEST_FRICTION_ANGLE = 89.0  # degrees: the tangent must stay finite


class Bounds(NamedTuple):
    """The physical range of a value. A realization outside it is clipped to it, and flagged."""

    lowest: float
    highest: float


class SoilProperty(NamedTuple):
    """A property of a layer that may vary from point to point.

    Its headings are spelt as those in ``site/tables/_vocabulary.py`` are.
    """

    long_name: str
    quantity: str  # a key of UNITS, or "degree"
    bounds: Bounds  # never negative; if the lowest is over zero, a study may not give zero
    greatest_mean: float  # that a study may give
    is_strength: bool  # whether a low value weakens the soil
    plain_headings: str  # in a site table, those that leave no doubt that the column is meant to be read
    other_headings: str
    qualifiers: frozenset[str]  # the kinds of word that may stand beside a heading, besides those of any measurement


PROPERTIES = {
    "cohesion": SoilProperty(
        long_name="cohesion",
        quantity="stress",
        bounds=Bounds(0.0, 1e12),
        greatest_mean=1e9,
        is_strength=True,
        plain_headings="cohesion c",
        other_headings="coh kohasion kohaesion cohesie coesione coesao kohesjon kohesion",
        qualifiers=frozenset({"effective"}),
    ),
    "friction_angle": SoilProperty(
        long_name="friction angle",
        quantity="degree",
        bounds=Bounds(0.0, STEEPEST_FRICTION_ANGLE),
        greatest_mean=STEEPEST_FRICTION_ANGLE,
        is_strength=True,
        plain_headings="frictionangle phi",
        other_headings="""friction fi ø angleoffriction angleofinternalfriction internalfrictionangle
            angleofshearingresistance reibungswinkel wrijvingshoek angledefrottement angulodefriccion
            anguloderozamiento angulodeatrito angolodiattrito friktionsvinkel friksjonsvinkel""",
        qualifiers=frozenset({"effective"}),
    ),
    "unit_weight": SoilProperty(
        long_name="unit weight",
        quantity="unit_weight",
        bounds=Bounds(1e-6, 1e12),
        greatest_mean=1e6,
        is_strength=False,
        plain_headings="unitweight gamma",
        other_headings="""unitwt weightdensity specificweight wichte feuchtwichte raumgewicht volumegewicht
            volumiekgewicht poidsvolumique pesoespecifico pesounitario pesodivolume tunghet tyngdetetthet""",
        qualifiers=frozenset({"effective", "total", "saturated", "buoyant", "bulk or buoyant"}),
    ),
}
"""By their keys in a layer. Add a new one last: the order deals out the standard normals, and stores rely on it."""

PROPERTY_NUMBERS = {name: number for number, name in enumerate(PROPERTIES)}
"""Each property's row in the arrays that hold them all."""

BOUNDS = {name: entry.bounds for name, entry in PROPERTIES.items()}

PLANAR_BOUNDS = {
    "height": Bounds(1e-6, inf),
    "face_angle": Bounds(1e-3, 90.0),
    "joint_dip": Bounds(1e-3, 90.0),
    "crack_depth": Bounds(0.0, inf),
    "unit_weight": Bounds(1e-6, inf),
    "jrc": Bounds(0.0, inf),
    "jcs": Bounds(1e-6, inf),
    "residual_friction_angle": Bounds(0.0, STEEPEST_FRICTION_ANGLE),
    "crack_water_depth": Bounds(0.0, inf),
    "kh": Bounds(0.0, inf),
    "kv": Bounds(-1.0, 1.0),
}
"""The variables of the planar rock slide, in the order in which they take the standard normals."""
