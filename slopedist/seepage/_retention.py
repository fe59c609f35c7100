"""How saturation and conductivity fall with suction. Suctions are heads, and are positive."""

from typing import NamedTuple

import numpy as np

from slopedist._seams import Array

_SHARP = 1e-6  # of the soil's height: the capillary fringe of a soil that has no retention curve


class Retention(NamedTuple):
    """Van Genuchten's (1980) soil with Mualem's conductivity, or without ``n`` Gardner's (1958) exponential one."""

    alpha: float
    n: float | None = None
    porosity: float = 0.0  # the share of the volume that can drain
    specific_storage: float = 0.0
    is_sharp: bool = False

    @classmethod
    def sharp(cls, height: float) -> "Retention":
        """A soil that drains at any suction, so that its free surface is sharp."""
        return cls(alpha=1 / (_SHARP * height), is_sharp=True)

    def saturation(self, suction: Array) -> Array:
        """The effective one: 0 at the residual water content, and 1 when saturated."""
        if self.n is None:
            return np.exp(-self.alpha * suction)
        return np.exp(-(1 - 1 / self.n) * np.logaddexp(0, self._log_power(suction)))

    def conductivity(self, suction: Array) -> Array:
        """As a share of the saturated one."""
        if self.n is None:
            return self.saturation(suction)
        # This is 1 - (1 - S**(1 / m))**m, in a form that keeps its digits at both ends.
        connected = -np.expm1(-(1 - 1 / self.n) * np.logaddexp(0, -self._log_power(suction)))
        return np.asarray(np.sqrt(self.saturation(suction)) * connected**2)

    def _log_power(self, suction: Array) -> Array:
        assert self.n
        return self.n * np.log(self.alpha * suction)
