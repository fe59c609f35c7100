"""Sections with each kind of support, strength, water and load, all of them uncertain."""

from helpers import section


def spread(mean, cov, distribution="lognormal"):
    return {"distribution": distribution, "mean": mean, "cov": cov}


def normal(mean, std):
    return {"distribution": "normal", "mean": mean, "std": std}


FIELD = {"autocorrelation": {"kind": "gaussian", "scale_of_fluctuation": [20, 4]}}
SOIL = {"unit_weight": 19, "cohesion": spread(9, 0.4), "friction_angle": spread(28, 0.15)}
WATER = [[0, 12], [20, 10], [27, 7], [50, 7]]
NAILS = [
    {"head": [37.5 - 1.5 * y, y], "tip": [26 - 1.5 * y, y - 3], "capacity": spread(70, 0.2), "head_capacity": 20}
    for y in (7, 10, 13)
]
SHEETS = [{"head": [37.5 - 1.5 * y, y], "tip": [22 - 1.5 * y, y], "capacity": 40, "head_capacity": 0} for y in (6, 9)]
POWER = {"kind": "power", "a": spread(1.8, 0.2), "b": spread(0.78, 0.04), "d": spread(0.5, 0.5)}
ROCK = {"kind": "hoek_brown", "intact_strength": spread(1500, 0.3), "gsi": spread(18, 0.2), "mi": spread(7, 0.2)}
CLAY = {"kind": "shansep", "ratio": spread(0.3, 0.2), "exponent": 0.8, "pop": 40}
BEDS = {"kind": "anisotropic", "cohesion_across": spread(25, 0.3), "friction_angle_across": 35, "bedding_angle": -20}


def modelled(strength, **keys):
    return {"unit_weight": 19, "strength": strength, **keys}


FEATURES = {
    "nails": {"reinforcement": [nail | {"bond": spread(9, 0.3)} for nail in NAILS]},
    "anchors": {
        "reinforcement": [nail | {"bond": 15, "free_length": 6, "application": "active"} for nail in NAILS],
        "tension_crack": {"depth": 1.5, "water_depth": 1},
    },
    "sheets": {
        "layers": [SOIL | {"unit_weight": spread(19, 0.08)}],
        "reinforcement": [sheet | {"interaction": 0.6, "direction": "tangent"} for sheet in SHEETS],
    },
    "piles": {"piles": [{"top": [24, 9], "tip": [24, 0], "diameter": 0.6, "spacing": 3, "force": spread(400, 0.3)}]},
    "loads": {
        "surcharges": [{"x": [14, 4], "pressure": [spread(30, 0.5, "gumbel"), spread(10, 0.5)], "angle": 20}],
        "line_loads": [{"x": 12, "force": spread(40, 0.5), "angle": -10}],
    },
    "shaking": {"kh": spread(0.1, 0.5), "kv": normal(0.02, 0.05), "water_table": WATER},
    "shaken weight": {"kh": spread(0.1, 0.5), "layers": [SOIL | {"unit_weight": spread(19, 0.1)}]},
    "ru": {"layers": [SOIL | {"ru": spread(0.2, 0.4)}], "water_table": WATER},
    "water": {"water_table": WATER, "water_table_shift": normal(0.3, 1)},
    "river": {
        "ground": [[0, 15], [15, 15], [24, 9], [24, 5], [50, 5]],
        "layers": [
            SOIL | {"saturated_unit_weight": 21.5, "cohesion": spread(20, 0.3) | {"gradient": 1}},
            SOIL | {"top": 4, "water_table": 9, "water_table_response": 0.5},
        ],
        "water_table": WATER,
        "water_table_shift": spread(1, 0.7, "gumbel"),
        "water_table_response": [[5, 0.2], [22, 1]],
        "phreatic": True,
        "tension_crack": {"depth": 2, "water_depth": 0.5},
    },
    "power": {"layers": [modelled(POWER)]},
    "rock": {"layers": [modelled(ROCK)], "water_table": WATER},
    "anchored rock": {
        "layers": [modelled(ROCK)],
        "reinforcement": [NAILS[0] | {"application": "active"}, NAILS[2] | {"direction": "tangent"}],
        "kh": spread(0.05, 0.5),
    },
    "shansep": {"layers": [SOIL, modelled(CLAY, top=8)], "water_table": WATER},
    "flooded shansep": {
        "layers": [modelled(CLAY | {"pop": spread(40, 0.3)}, saturated_unit_weight=20)],
        "water_table": WATER,
        "water_table_shift": normal(0, 1),
        "surcharges": [{"x": [4, 14], "pressure": spread(15, 0.5)}],
    },
    "bedding": {"layers": [SOIL | {"strength": BEDS}], "reinforcement": [NAILS[1] | {"direction": "tangent"}]},
    "bedrock": {
        "base": [[0, 9], [14, 4], [22, 4.5], [32, 3], [50, 4]],
        "layers": [SOIL | {"ru": spread(0.15, 0.3)}],
    },
}


def feature(name, stability=None, fields=False):
    """With ``fields`` the soil varies from point to point."""
    model = {"layers": [SOIL]} | FEATURES[name]
    model["layers"] = [layer | (FIELD if fields else {}) for layer in model["layers"]]
    return section(stability, {"cell_size": 0.5 if not fields else [1, 0.5]}, **model)
