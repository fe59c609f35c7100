"""The soil as every solver takes it: a tile ``(row, element, lane)``, with one realization in each lane."""

COHESION = 0
"""In the study's unit of stress."""

FRICTION = 1
"""The tangent of the friction angle."""

WEIGHT = 2
"""The weight of the soil over the element, as a multiple of its mean."""

RISE = 3
"""By how much that multiple is larger for the weight's moment about the firm base, as its centre of gravity rises."""

SOIL_ROWS = 4
