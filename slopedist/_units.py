"""The two systems of units that a study may be in. Angles are in degrees in both."""

UNITS = {
    "si": {
        "length": "m",
        "area": "m2",
        "stress": "kPa",
        "unit_weight": "kN/m3",
        "force": "kN",
        "force_per_length": "kN/m",
        "per_length": "1/m",
        "conductivity": "m/s",
        "discharge": "m2/s",
        "rain": "mm",
    },
    "us": {
        "length": "ft",
        "area": "ft2",
        "stress": "psf",
        "unit_weight": "pcf",
        "force": "lbf",
        "force_per_length": "lbf/ft",
        "per_length": "1/ft",
        "conductivity": "ft/s",
        "discharge": "ft2/s",
        "rain": "in",
    },
}
"""The unit of each quantity, by the system's name."""

WATER_UNIT_WEIGHT = {"si": 9.81, "us": 62.4}
