"""From a tile's properties and actions to what finite elements take: strengths at the Gauss points, and forces."""

from collections.abc import Mapping
from functools import cached_property

import numpy as np

from slopedist._properties import BOUNDS, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.geometry._trends import OF_SATURATED_WEIGHT
from slopedist.kernels._tiles import new_tile
from slopedist.models._section import SoilSection
from slopedist.models._soil import tangents
from slopedist.stability._conditions import WATER_RISE, Conditions
from slopedist.stability._points import SoilPoints
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._bars import bars_in
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.stability.finite_elements._curved import Curves
from slopedist.stability.finite_elements._loads import NodalLoads
from slopedist.stability.finite_elements._min_depth import LoadedSoil
from slopedist.stability.finite_elements._strength_reduction import Reinforced
from slopedist.stability.strength._kinds import CURVED

# A bar is made so stiff that it yields at the strain of soil whose strength is this share of the mean vertical stress.
_TYPICAL_STRENGTH = 0.3
_LEAST_BAR_FORCE = 1e-6  # of that strength, times the relief


class MeshedSoil:
    def __init__(self, section: SoilSection, continuum: Continuum) -> None:
        self._section = section
        self._continuum = continuum
        self._points = SoilPoints(section.slope, continuum.layer, *continuum.gauss_points.T)

    @cached_property
    def reinforced(self) -> Reinforced | None:
        """None if no bar lies in the mesh."""
        slope = self._section.slope
        bars = bars_in(self._continuum, slope.supports)
        if not len(bars.support):
            return None
        limits = bars.limits(slope.supports, self._section.conditions(self._section.soil.at_means()).supports)[:, 0]
        strength = _TYPICAL_STRENGTH * np.average(self._points.mean_overburden[:, 0], weights=self._continuum.area)
        peak = np.full(len(slope.supports.ends), _LEAST_BAR_FORCE * strength * slope.profile.relief)
        np.maximum.at(peak, bars.support, limits)
        # A bar that is stronger than all the soil need be no stiffer than that.
        thickness = np.minimum(peak[bars.support] / strength, slope.profile.height)
        return Reinforced(bars, thickness * bars.shear_modulus, slope.supports.is_passive[bars.support])

    def loaded(self, values: Mapping[str, Array]) -> LoadedSoil:
        """``values`` has each property ``(element, lane)``, and the actions."""
        conditions = self._section.conditions(values)
        unit_weight = self._unit_weight(values, conditions)
        strength = new_tile(2, len(unit_weight))
        strength[COHESION] = self._at_gauss_points(values, "cohesion")
        tangents(self._at_gauss_points(values, "friction_angle"), strength[TAN_PHI])
        curves = None
        if self._points.kind.any():
            stress = self._points.effective_stress(conditions)
            self._points.apply_models(conditions, stress, strength)
            curves = self._curves(conditions, stress)
        if curves:
            strength[COHESION, curves.point] = 0

        supports = self._section.slope.supports
        return LoadedSoil(
            cohesion=strength[COHESION],
            tan_friction=strength[TAN_PHI],
            unit_weight=unit_weight,
            load_cases=self._loads.load_cases(conditions, unit_weight, self._points.pore_pressure(conditions)),
            curves=curves,
            bar_limits=self.reinforced.bars.limits(supports, conditions.supports) if self.reinforced else None,
        )

    def _unit_weight(self, values: Mapping[str, Array], conditions: Conditions) -> Array:
        dry = self._at_gauss_points(values, "unit_weight")
        if "saturated_unit_weight" not in values:
            return dry
        has_saturated_weight = self._section.slope.trends.at_datum[OF_SATURATED_WEIGHT, self._continuum.layer, None] > 0
        is_wet = self._points.line.head_after(conditions.changes[WATER_RISE]) > 0
        return np.where(has_saturated_weight & is_wet, self._at_gauss_points(values, "saturated_unit_weight"), dry)

    def _curves(self, conditions: Conditions, stress: Array) -> Curves | None:
        own = np.flatnonzero(np.isin(self._points.kind, CURVED))
        if not len(own):
            return None
        vertical_stress = new_tile(1, len(own))
        vertical_stress[0] = stress[own]
        return Curves(own, self._points.kind[own], self._points.element[own], conditions.soil, vertical_stress)

    def _at_gauss_points(self, values: Mapping[str, Array], name: str) -> Array:
        """A property ``(Gauss point, lane)``."""
        of_element = values[name][self._points.element]
        if name not in self._trends:
            return of_element
        scale, shift = self._trends[name][:, :, None]
        return np.clip(of_element * scale + shift, *BOUNDS[name])

    @cached_property
    def _loads(self) -> NodalLoads:
        return NodalLoads(self._continuum, self._section.slope)

    @cached_property
    def _trends(self) -> dict[str, Array]:
        """For each property that has a trend, the scale and shift ``(2, Gauss point)`` on its element's value."""
        slope = self._section.slope
        x, y = self._continuum.gauss_points.T
        trends = {}
        for name, number in PROPERTY_NUMBERS.items():
            if slope.trends.gradient[number].any():
                mean = slope.trends.mean(slope.profile, number, self._continuum.layer, x, y)
                trends[name] = np.array(slope.trends.from_element(number, self._points.element, mean), np.float32)
        return trends
