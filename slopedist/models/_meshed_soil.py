"""From a tile's properties and actions to what a bound takes: strengths at its points, and loads."""

from collections.abc import Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np

from slopedist._properties import BOUNDS, PROPERTY_NUMBERS
from slopedist._seams import Array
from slopedist.geometry._mesh import on_own_side
from slopedist.geometry._trends import OF_SATURATED_WEIGHT
from slopedist.kernels._tiles import new_tile
from slopedist.models._section import SoilSection
from slopedist.models._soil import tangents
from slopedist.stability._conditions import UNLIMITED, Conditions
from slopedist.stability._points import SoilPoints
from slopedist.stability._soil_tile import COHESION, TAN_PHI
from slopedist.stability.finite_elements._collapse import Bound, Material, Reinforced, Strength
from slopedist.stability.finite_elements._continuum import Continuum, Moduli
from slopedist.stability.finite_elements._curved import Curves
from slopedist.stability.finite_elements._min_depth import LoadedSoil
from slopedist.stability.finite_elements._plastic_flow import TENSILE_STRENGTH
from slopedist.stability.finite_elements._refinement import tuned_moduli
from slopedist.stability.strength._kinds import CURVED

# A bar is made so stiff that it yields at the strain of soil whose strength is this share of the mean vertical stress.
_TYPICAL_STRENGTH = 0.3
_LEAST_BAR_FORCE = 1e-6  # of that strength, times the relief


class LayerMechanics(NamedTuple):
    shear_modulus: Array  # (layer)
    poissons_ratio: Array  # (layer)
    tan_dilation: Array  # (layer): very large where flow is associated
    tunes_moduli: bool  # whether the shear moduli give only the mean of those of the points


class MeshedSoil:
    """A section's soil on one mesh, with a bound of this ``kind``."""

    def __init__(self, section: SoilSection, continuum: Continuum, kind: type[Bound], layers: LayerMechanics) -> None:
        self._section = section
        self._continuum = continuum
        self._kind = kind
        self._layers = layers
        points = kind.points_of(continuum)
        self.points = points._replace(xy=on_own_side(section.slope.profile, points.xy, points.sampled_at))
        self._layer = continuum.mesh.layer[self.points.triangle]
        element = section.slope.elements.at(self._layer, *self.points.sampled_at.T)
        self._points = SoilPoints(section.slope, self._layer, *self.points.xy.T, element=element)

    @cached_property
    def bound(self) -> Bound:
        material = Material(self._moduli, self._layers.tan_dilation[self._layer])
        return self._kind(self._continuum, self._section.slope, material, self.reinforced)

    @cached_property
    def _moduli(self) -> Moduli:
        shear = self._layers.shear_modulus[self._layer]
        if self._layers.tunes_moduli:
            shear = tuned_moduli(self._continuum.mesh, self.points, self._mean_strength(), shear)
        poissons_ratio = self._kind.traits.poissons_ratio
        return Moduli.of(shear, self._layers.poissons_ratio[self._layer] if poissons_ratio is None else poissons_ratio)

    def _mean_strength(self) -> Array:
        """The mean soil's shear strength at each point, under the vertical stress and any surcharge."""
        profile = self._section.slope.profile
        conditions = self._section.conditions(self._section.soil.at_means())
        surcharge = profile.pressure[profile.strip_at(self.points.xy[:, 0]), None]
        stress = self._points.effective_stress(conditions) + surcharge
        cohesion, tan_friction = self._points.strength(conditions, stress)[..., 0]
        return np.asarray(cohesion + stress[:, 0] * tan_friction)

    @cached_property
    def reinforced(self) -> Reinforced | None:
        """None if no bar lies in the mesh."""
        slope = self._section.slope
        bars = self._kind.bars_of(self._continuum, slope.supports)
        if not len(bars.support):
            return None
        limits = bars.limits(slope.supports, self._section.conditions(self._section.soil.at_means()).supports)[:, 0]
        strength = _TYPICAL_STRENGTH * np.average(self._points.mean_overburden[:, 0], weights=self.points.area)
        peak = np.full(len(slope.supports.ends), _LEAST_BAR_FORCE * strength * slope.profile.relief)
        np.maximum.at(peak, bars.support, limits)
        # A bar that is stronger than all the soil need be no stiffer than that.
        thickness = np.minimum(peak[bars.support] / strength, slope.profile.height)
        stiffness = thickness * self.points.mean_in_triangles(self._moduli.shear)[bars.triangle]
        return Reinforced(bars, stiffness, slope.supports.is_passive[bars.support])

    def loaded(self, values: Mapping[str, Array]) -> LoadedSoil:
        """``values`` has each property ``(element, lane)``, and the actions."""
        slope = self._section.slope
        conditions = self._section.conditions(values)
        unit_weight = self._unit_weight(values, conditions)
        pore_pressure = self._points.pore_pressure(conditions)
        soil = new_tile(TENSILE_STRENGTH + bool(slope.loads.crack_depth), len(unit_weight))
        soil[COHESION] = self._at_points(values, "cohesion")
        tangents(self._at_points(values, "friction_angle"), soil[TAN_PHI])
        if slope.loads.crack_depth:
            soil[TENSILE_STRENGTH] = self._tensile_strength(conditions, pore_pressure)
        curves = None
        if self._points.kind.any():
            stress = self._points.effective_stress(conditions)
            self._points.apply_models(conditions, stress, soil)
            curves = self._curves(conditions)
        if curves:
            soil[COHESION, curves.point] = 0

        bar_limits = self.reinforced.bars.limits(slope.supports, conditions.supports) if self.reinforced else None
        load_cases = self.bound.loads.load_cases(conditions, unit_weight, pore_pressure)
        return LoadedSoil(Strength(soil, curves, bar_limits), unit_weight, load_cases)

    def _tensile_strength(self, conditions: Conditions, pore_pressure: Array) -> Array:
        """An effective one. Down to the crack's depth there is no total tension, and a pond fills what opens."""
        slope = self._section.slope
        x, y = self.points.xy.T
        depth = (slope.profile.ground_level(x) - y)[:, None]
        pond = self._points.pond_pressure(conditions)
        in_crack = np.where(pond > 0, pond + slope.loads.water_unit_weight * depth, 0)
        return np.where(depth < slope.loads.crack_depth, np.maximum(pore_pressure - in_crack, 0), UNLIMITED)

    def _unit_weight(self, values: Mapping[str, Array], conditions: Conditions) -> Array:
        dry = self._at_points(values, "unit_weight")
        if "saturated_unit_weight" not in values:
            return dry
        has_saturated_weight = self._section.slope.trends.at_datum[OF_SATURATED_WEIGHT, self._layer, None] > 0
        is_wet = self._points.is_under_water(conditions)
        return np.where(has_saturated_weight & is_wet, self._at_points(values, "saturated_unit_weight"), dry)

    def _curves(self, conditions: Conditions) -> Curves | None:
        own = np.flatnonzero(np.isin(self._points.kind, CURVED))
        if not len(own):
            return None
        vertical_stress = new_tile(1, len(own))
        vertical_stress[0] = self._sampled_points.effective_stress(conditions)[own]
        return Curves(own, self._points.kind[own], self._points.element[own], conditions.soil, vertical_stress)

    def _at_points(self, values: Mapping[str, Array], name: str) -> Array:
        """A property ``(point, lane)``."""
        of_element = values[name][self._points.element]
        if name not in self._trends:
            return of_element
        scale, shift = self._trends[name][:, :, None]
        return np.clip(of_element * scale + shift, *BOUNDS[name])

    @cached_property
    def _sampled_points(self) -> SoilPoints:
        """None of these is on the ground, where the stress would say nothing of what is usual."""
        return SoilPoints(self._section.slope, self._layer, *self.points.sampled_at.T)

    @cached_property
    def _trends(self) -> dict[str, Array]:
        """For each property that has a trend, the scale and shift ``(2, point)`` on its element's value."""
        slope = self._section.slope
        x, y = self.points.xy.T
        trends = {}
        for name, number in PROPERTY_NUMBERS.items():
            if slope.trends.gradient[number].any():
                mean = slope.trends.mean(slope.profile, number, self._layer, x, y)
                trends[name] = np.array(slope.trends.from_element(number, self._points.element, mean), np.float32)
        return trends
