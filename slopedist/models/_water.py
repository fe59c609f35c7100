"""The names under which one state of a flow stands beside a tile's properties and actions."""

from slopedist._seams import Array

HEADS = "flow heads"  # (node, lane): the pressure heads that act on the soil's strength
POND_RISE = "pond rise"  # (lane): over the level at which the geometry has it
EARLIER_HEADS = "earlier flow heads"  # the same two before a drawdown
EARLIER_POND_RISE = "earlier pond rise"

Water = dict[str, Array]
"""Under those names."""
