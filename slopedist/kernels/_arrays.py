"""The types of the arrays that kernels take. A kernel's signature is read from its annotations.

Every array is contiguous, in C order.
"""

from typing import Annotated, NamedTuple

from slopedist._seams import Array


class Layout(NamedTuple):
    dtype: str
    dimensions: int  # zero for a single number


Reals1D = Annotated[Array, Layout("float64", 1)]
Reals2D = Annotated[Array, Layout("float64", 2)]
Reals3D = Annotated[Array, Layout("float64", 3)]
Reals4D = Annotated[Array, Layout("float64", 4)]

Single = Annotated[float, Layout("float32", 0)]
Singles1D = Annotated[Array, Layout("float32", 1)]
Singles2D = Annotated[Array, Layout("float32", 2)]
Singles3D = Annotated[Array, Layout("float32", 3)]

Integers1D = Annotated[Array, Layout("int64", 1)]
Integers2D = Annotated[Array, Layout("int64", 2)]

# An unsigned index spares numba its test for a negative one.
Indices1D = Annotated[Array, Layout("uint32", 1)]
Indices2D = Annotated[Array, Layout("uint32", 2)]

Shorts1D = Annotated[Array, Layout("uint16", 1)]

Booleans1D = Annotated[Array, Layout("bool", 1)]

Tile = Annotated[Array, Layout("float32", 2)]
"""``(row, lane)``, with one realization in each lane."""

DoubleTile = Annotated[Array, Layout("float64", 2)]
"""A tile of the double lanes of ``_double_lanes.py``."""

DoubleStack = Annotated[Array, Layout("float64", 3)]
"""Several such tiles, or several quantities in each row."""

ShortTile = Annotated[Array, Layout("uint16", 2)]
"""A tile of the short lanes of ``_short_lanes.py``."""

WordStack = Annotated[Array, Layout("uint32", 3)]
"""``(tile, word, lane)``: the states of generators of random numbers."""

TileStack = Annotated[Array, Layout("float32", 3)]
"""``(quantity, row, lane)``: a tile for each of several quantities."""
