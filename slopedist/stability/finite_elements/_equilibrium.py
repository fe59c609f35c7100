"""Bringing a stress field into equilibrium on stress elements, in float64. ``_stress_flow.py`` has the equations."""

import numpy as np
from scipy import sparse

from slopedist._seams import Array
from slopedist.kernels._lanes import LANES
from slopedist.stability.finite_elements._continuum import Moduli
from slopedist.stability.finite_elements._factorization import symmetric_lu
from slopedist.stability.finite_elements._loads import StaticLoads
from slopedist.stability.finite_elements._stress_elements import StressElements


class Equilibrium:
    """Of the soil alone. ``free`` has the numbers of the free velocities."""

    def __init__(self, elements: StressElements, moduli: Moduli, free: Array) -> None:
        self._elements = elements
        self._free = free
        count = len(elements.velocities)
        compliance = 1 / np.column_stack([moduli.bulk, moduli.shear, moduli.shear])
        self._weights = (elements.area[:, None] * compliance).reshape(count, -1, 1)  # W
        root = np.sqrt(self._weights)
        self.modes = np.linalg.qr(root * elements.modes()).Q / root  # S
        self.mode_forces = elements.tractions @ self.modes  # T

        blocks = self.mode_forces @ self.mode_forces.transpose(0, 2, 1)
        by_triangle = sparse.bsr_array((blocks, np.arange(count), np.arange(count + 1)))
        self.stiffness = sparse.csr_array(elements.assembly @ by_triangle @ elements.assembly.T)  # K
        self._factors = symmetric_lu(self.stiffness, free)

    def nearest(self, stress: Array, loads: StaticLoads) -> Array:
        """The field ``(triangle, stress, lane)`` that balances the loads, and is nearest to this one."""
        elements = self._elements
        departure = self._weights * (stress.reshape(loads.stress.shape) - loads.stress)
        amplitudes = self.modes.transpose(0, 2, 1) @ departure
        unbalanced = loads.forces - elements.assembly @ (self.mode_forces @ amplitudes).reshape(-1, LANES)
        velocities = np.zeros_like(unbalanced)
        velocities[self._free] = self._factors.solve(unbalanced[self._free])
        amplitudes += self.mode_forces.transpose(0, 2, 1) @ velocities[elements.velocities]
        return np.asarray(loads.stress + self.modes @ amplitudes)
