"""The soil as every solver takes it: a tile ``(row, element, lane)``, with one realization in each lane."""

COHESION = 0
"""In the study's unit of stress."""

TAN_PHI = 1
"""The tangent of the friction angle."""

WEIGHT_RATIO = 2
"""The weight of the soil over the element, as a multiple of its mean."""

MOMENT_EXCESS = 3
"""By how much that multiple is larger for the weight's moment about the firm base, as its centre of gravity rises."""

SOIL_ROWS = 4
