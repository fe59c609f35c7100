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

    Its headings are spelt as those in ``site/tables/_vocabulary.py`` are. One that is not common also goes by its name.
    """

    long_name: str
    quantity: str  # a key of UNITS, or else the unit itself, such as "degree" or "1"
    bounds: Bounds  # never negative; if the lowest is over zero, a study may not give zero
    greatest_mean: float  # that a study may give
    is_strength: bool  # whether a low value weakens the soil
    plain_headings: str = ""  # in a site table, those that leave no doubt that the column is meant to be read
    other_headings: str = ""
    qualifiers: frozenset[str] = frozenset()  # the kinds of word that may stand beside a heading, besides the usual


COMMON_PROPERTIES = {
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
"""Those of an ordinary soil. Every store knows their names, and every site table is searched for them."""

_FURTHER_PROPERTIES = {
    "saturated_unit_weight": SoilProperty(
        long_name="saturated unit weight",
        quantity="unit_weight",
        bounds=Bounds(1e-6, 1e12),
        greatest_mean=1e6,
        is_strength=False,
        other_headings="gammasat gammasaturated satunitweight unitweightsaturated",
    ),
    "power_a": SoilProperty("coefficient a of the power curve", "unknown", Bounds(1e-9, 1e12), 1e9, True),
    "power_b": SoilProperty("exponent b of the power curve", "1", Bounds(0.01, 1.0), 1.0, True),
    "power_d": SoilProperty("offset d of the power curve", "stress", Bounds(0.0, 1e12), 1e9, True),
    "intact_strength": SoilProperty(
        long_name="compressive strength of the intact rock",
        quantity="stress",
        bounds=Bounds(1e-6, 1e12),
        greatest_mean=1e9,
        is_strength=True,
        other_headings="ucs sigmaci sigci uniaxialcompressivestrength unconfinedcompressivestrength",
    ),
    "gsi": SoilProperty("geological strength index", "1", Bounds(0.0, 100.0), 100.0, True),
    "mi": SoilProperty("constant mi of the intact rock", "1", Bounds(0.1, 1e3), 100.0, True),
    "disturbance": SoilProperty("disturbance factor", "1", Bounds(0.0, 1.0), 1.0, False),
    "shansep_ratio": SoilProperty(
        long_name="undrained strength ratio",
        quantity="1",
        bounds=Bounds(0.0, 1e3),
        greatest_mean=5.0,
        is_strength=True,
        other_headings="strengthratio",
    ),
    "shansep_exponent": SoilProperty("strength increase exponent", "1", Bounds(0.0, 1.0), 1.0, True),
    "ocr": SoilProperty("overconsolidation ratio", "1", Bounds(1.0, 1e6), 1e3, True),
    "pop": SoilProperty("pre-overburden pressure", "stress", Bounds(0.0, 1e12), 1e9, True),
    "cohesion_across": SoilProperty("cohesion across the bedding", "stress", Bounds(0.0, 1e12), 1e9, True),
    "friction_angle_across": SoilProperty(
        long_name="friction angle across the bedding",
        quantity="degree",
        bounds=Bounds(0.0, STEEPEST_FRICTION_ANGLE),
        greatest_mean=STEEPEST_FRICTION_ANGLE,
        is_strength=True,
    ),
    "conductivity": SoilProperty(
        long_name="hydraulic conductivity",
        quantity="conductivity",
        bounds=Bounds(1e-20, 1e3),
        greatest_mean=10.0,
        is_strength=False,
        other_headings="""k ks ksat kh kf permeability coefficientofpermeability saturatedconductivity
            saturatedhydraulicconductivity durchlassigkeit doorlatendheid permeabilite permeabilidad""",
    ),
    "undrained_intercept": SoilProperty("intercept of the undrained envelope", "stress", Bounds(0.0, 1e12), 1e9, True),
    "undrained_angle": SoilProperty(
        long_name="angle of the undrained envelope",
        quantity="degree",
        bounds=Bounds(0.0, STEEPEST_FRICTION_ANGLE),
        greatest_mean=STEEPEST_FRICTION_ANGLE,
        is_strength=True,
    ),
}

PROPERTIES = COMMON_PROPERTIES | _FURTHER_PROPERTIES
"""By their names in a store. Add a new one last: the order deals out the standard normals, and stores rely on it."""

STRENGTH_MODELS: dict[str, dict[str, str]] = {
    "mohr_coulomb": {},
    "power": {"a": "power_a", "b": "power_b", "d": "power_d"},
    "hoek_brown": {"intact_strength": "intact_strength", "gsi": "gsi", "mi": "mi", "disturbance": "disturbance"},
    "shansep": {"ratio": "shansep_ratio", "exponent": "shansep_exponent", "ocr": "ocr", "pop": "pop"},
    "anisotropic": {"cohesion_across": "cohesion_across", "friction_angle_across": "friction_angle_across"},
}
"""For each kind of strength, the property that each of its keys gives. A kind's number is its place here."""

UNDRAINED_KEYS = {"intercept": "undrained_intercept", "angle": "undrained_angle"}
"""Likewise, for a layer's undrained envelope."""

STRENGTH_NUMBERS = {kind: number for number, kind in enumerate(STRENGTH_MODELS)}

PROPERTY_NUMBERS = {name: number for number, name in enumerate(PROPERTIES)}
"""Each property's row in the arrays that hold them all."""

BOUNDS = {name: entry.bounds for name, entry in PROPERTIES.items()}

ACTION_BOUNDS = {
    "kh": Bounds(0.0, 2.0),
    "kv": Bounds(-0.999, 0.999),
    "water_table_shift": Bounds(-inf, inf),
    "ru": Bounds(0.0, 0.999),
    "pressure": Bounds(0.0, inf),
    "force": Bounds(0.0, inf),
    "capacity": Bounds(0.0, inf),
    "head_capacity": Bounds(0.0, inf),
    "bond": Bounds(0.0, inf),
    "adhesion": Bounds(0.0, inf),
    "interface_friction_angle": Bounds(0.0, STEEPEST_FRICTION_ANGLE),
    "interaction": Bounds(0.0, inf),
    "left": Bounds(-inf, inf),
    "right": Bounds(-inf, inf),
    "head": Bounds(-inf, inf),
    "factor": Bounds(0.0, inf),
}
"""By their keys: a section's values that may be uncertain, and are one number for a whole realization."""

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
