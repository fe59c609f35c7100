"""How an uncertain unit weight changes the weight of the soil above each element."""

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._cells import Elements
from slopedist.kernels._jit import kernel
from slopedist.kernels._lanes import fma, load, save, spread


class Overburden:
    """The weight of a column of cells down to each element's middle, over that at ``reference``.

    A slice's weight is its exact weight at the reference times this ratio at its base. The same goes
    for the weight's moment about the base, whose ratio is larger by ``rise``.
    """

    def __init__(self, elements: Elements, reference: Array) -> None:
        self._order = np.lexsort((-elements.level, elements.column))
        self._column = elements.column[self._order]
        self._size = np.column_stack([elements.area, elements.area * elements.level])[self._order]
        weight = self._size * reference[self._order, None]
        columns = np.split(weight, np.flatnonzero(np.diff(self._column)) + 1)
        self._inverse = 1 / (np.concatenate([np.cumsum(column, axis=0) for column in columns]) - weight / 2)

    def fill(self, unit_weight: Array, ratio: Array, rise: Array) -> None:
        _accumulate(self._order, self._column, self._size, self._inverse, unit_weight, ratio, rise)


@kernel("void(i8[::1], i8[::1], f8[:, ::1], f8[:, ::1], f4[:, ::1], f4[:, ::1], f4[:, ::1])")
def _accumulate(
    order: Array, column: Array, size: Array, inverse: Array, unit_weight: Array, ratio: Array, rise: Array
) -> None:
    weight = moment = spread(0.0)
    for i in range(len(order)):
        if i and column[i] != column[i - 1]:
            weight = moment = spread(0.0)
        own = load(unit_weight, order[i])
        share = fma(own, size[i, 0] / 2, weight) * inverse[i, 0]
        save(ratio, order[i], share)
        save(rise, order[i], fma(own, size[i, 1] / 2, moment) * inverse[i, 1] - share)
        weight, moment = fma(own, size[i, 0], weight), fma(own, size[i, 1], moment)
