"""The force of a support where a slip surface crosses it.

With B the bond between its head and that point, a line of reinforcement gives

    min(capacity, head capacity + B, whole bond - B).

A pile is the same with no hold at its top and no limit from its tip, and B is then the force of the soil that flows
past it.
"""

from typing import Any

from slopedist.geometry._supports import SEGMENTS
from slopedist.kernels._any_lanes import smaller, value
from slopedist.kernels._arrays import TileStack
from slopedist.kernels._jit import inline
from slopedist.stability._conditions import BOND_FROM_HEAD, CAPACITY, HEAD_CAPACITY, WHOLE_BOND


@inline
def position_along(share: float, free_share: float) -> float:
    """From a share of a support's whole length to a number of its bonded segments, both from the head."""
    return SEGMENTS * max(share - free_share, 0.0) / (1 - free_share)


@inline
def support_force(supports: TileStack, support: int, position: float, lane: int | None) -> Any:
    """In one lane or in all, from ``Conditions.supports``."""
    segment = min(int(position), SEGMENTS - 1)
    before = value(supports, support, BOND_FROM_HEAD + segment, lane)
    after = value(supports, support, BOND_FROM_HEAD + segment + 1, lane)
    in_front = before + (after - before) * (position - segment)
    by_head = value(supports, support, HEAD_CAPACITY, lane) + in_front
    by_tip = value(supports, support, WHOLE_BOND, lane) - in_front
    return smaller(value(supports, support, CAPACITY, lane), smaller(by_head, by_tip))
