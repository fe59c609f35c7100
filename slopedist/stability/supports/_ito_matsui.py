"""The force of soil that flows between piles in a row (Ito and Matsui, 1975, their equations 13 and 23).

D1 is the spacing of the piles and D2 the gap between them, and N = tan(45 degrees + phi / 2)**2. With

    G = sqrt(N) tan phi + N - 1,   Q = (2 tan phi + 2 sqrt(N) + 1 / sqrt(N)) / G,
    A = D1 (D1 / D2)**G,           E = exp((D1 - D2) / D2 N tan phi tan(22.5 degrees + phi / 4)),

a unit length of one pile takes

    p = c A ((E - 2 sqrt(N) tan phi - 1) / (N tan phi) + Q) - c (D1 Q - 2 D2 / sqrt(N)) + sigma (A E - D2) / N.

Here sigma is the vertical effective stress. The theory is meant for spacings of about 2 to 8 diameters.
"""

from math import log
from typing import Any

from slopedist.kernels._jit import inline
from slopedist.kernels._lanes import exp, fma, lesser, sqrt

_LARGEST_EXPONENT = 20.0  # a wall of piles, for which the theory gives no limit
_TINY = 1e-20
_SMALL_EXPONENT = 0.05  # under which float32 keeps more digits by a series than by a difference


@inline
def force_per_length(cohesion: Any, tan_phi: Any, stress: Any, spacing: float, diameter: float) -> Any:
    """p in all lanes. It is written so that it also holds without friction, where Q and others divide by zero."""
    gap = spacing - diameter
    root = tan_phi + sqrt(fma(tan_phi, tan_phi, 1.0))  # of N
    n = root * root
    half_angle = root / (1.0 + sqrt(1.0 + n))  # tan(22.5 degrees + phi / 4)
    log_a = 3.0 * root * tan_phi * log(spacing / gap)  # N - 1 is 2 sqrt(N) tan phi.
    log_e = n * tan_phi * half_angle * (diameter / gap)
    a = _bounded_exp(log_a) * spacing

    by_e = a * (_growth(log_e) * half_angle * (diameter / gap) - 2.0 / root)
    by_q = (2.0 * tan_phi + 2.0 * root + 1.0 / root) * _growth(log_a) * (spacing * log(spacing / gap))
    return cohesion * (by_e + by_q + 2.0 * gap / root) + stress * (a * _bounded_exp(log_e) - gap) / n


@inline
def _bounded_exp(x: Any) -> Any:
    return exp(lesser(x, _LARGEST_EXPONENT))


@inline
def _growth(x: Any) -> Any:
    """(e**x - 1) / x, for an x that is not negative."""
    small = lesser(x, _SMALL_EXPONENT)
    up_to_small = small * fma(small, fma(small, fma(small, 1 / 24, 1 / 6), 1 / 2), 1.0)
    beyond = _bounded_exp(x) - exp(small)
    return (up_to_small + beyond + _TINY) / (x + _TINY)
