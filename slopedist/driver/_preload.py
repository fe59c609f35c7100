"""Imported by the process that local workers are forked from, so that they share one start-up of numba and the rest."""

import gc

import numpy as np

import slopedist.assembly._finite_elements
import slopedist.cluster._dask
import slopedist.cluster._tasks
import slopedist.driver._record  # noqa: F401
from slopedist.kernels._tiles import new_tile, tiles

next(tiles(np.zeros((1, 1)), new_tile(1)))  # numba finishes its start-up at the first call of any kernel
gc.freeze()  # or each worker's collector would copy the shared pages
