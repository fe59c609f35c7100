"""Closing the gaps and films that round-off leaves where two lines of a section were meant to coincide.

A film a micron thick is soil like any other to a slip surface, which will slide along it if it is weak.
A flat film is a thin band that runs through strips. An upright one fills a narrow strip.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile

_ELONGATION = 20  # a film is this many times longer than the tolerance; anything shorter is the tip of a wedge
_WIDEST_GAP = 2  # times the tolerance: both lines of a gap may have been rounded, and in opposite ways
_THINNEST_SEAM = 0.02  # times the tolerance: nobody draws a thinner seam on purpose


class Film(NamedTuple):
    """All the films of one layer that are closed, or all that are kept. In the lengths of the profile."""

    layer: int
    thickness: float  # the greatest
    left: float  # the x at which the first begins
    right: float  # and at which the last ends
    closed: bool


def close_films(profile: Profile, tolerance: float) -> tuple[Profile, list[Film]]:
    """Give soil no thicker than the tolerance to its neighbour. A seam that may be so thin on purpose stays."""
    thickness = _band_thickness(profile)
    is_flat_film, is_seam = _flat_films(profile, thickness, tolerance)
    is_upright_film, layer_beside = _upright_films(profile, thickness, _WIDEST_GAP * tolerance)

    film_thickness = np.where(is_upright_film, np.diff(profile.edges)[:, None], thickness)
    closed = _films_by_layer(profile, is_flat_film | is_upright_film, film_thickness, closed=True)
    kept = _films_by_layer(profile, is_seam, film_thickness, closed=False)

    layers = np.where(is_upright_film, layer_beside, profile.layers)
    for strip in np.flatnonzero(is_flat_film.any(axis=1)):
        # Each band takes the layer of the next sound one down, or of the lowest of them.
        sound = np.flatnonzero(~is_flat_film[strip] & (thickness[strip] > 0))
        next_down = np.searchsorted(sound, np.arange(layers.shape[1]))
        layers[strip] = layers[strip, sound[np.minimum(next_down, len(sound) - 1)]]
    return replace(profile, layers=layers), closed + kept


def _films_by_layer(profile: Profile, is_film: Array, thickness: Array, closed: bool) -> list[Film]:
    """One record for each layer that has any of these bands ``(strip, band)``."""
    films = []
    for layer in np.unique(profile.layers[is_film]):
        own = is_film & (profile.layers == layer)
        strips = np.flatnonzero(own.any(axis=1))
        film = Film(
            layer=int(layer),
            thickness=float(thickness[own].max()),
            left=float(profile.edges[strips[0]]),
            right=float(profile.edges[strips[-1] + 1]),
            closed=closed,
        )
        films.append(film)
    return films


def _band_lengths(profile: Profile) -> Array:
    """The length ``(strip, band)`` of each band's top."""
    rise = np.diff(profile.bounds[:, :-1], axis=2)[..., 0]
    return np.asarray(np.hypot(np.diff(profile.edges)[:, None], rise))


def _band_thickness(profile: Profile) -> Array:
    """The greatest thickness ``(strip, band)`` of each band, measured square to its top."""
    width = np.diff(profile.edges)[:, None]
    return np.asarray(profile.band_heights * width / _band_lengths(profile))


def _flat_films(profile: Profile, thickness: Array, tolerance: float) -> tuple[Array, Array]:
    """Whether each band ``(strip, band)`` is part of a flat film, and whether it is part of a seam that is as thin."""
    layer_above = np.pad(profile.layers[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    # An earlier layer that lies under a later one shows only where that one leaves a gap.
    is_gap = layer_above > profile.layers
    is_under_earlier_layer = (layer_above >= 0) & (layer_above < profile.layers)
    is_thick = thickness > np.where(is_gap, _WIDEST_GAP, 1) * tolerance
    has_thick_neighbour = is_thick.any(axis=1, keepdims=True)
    is_thin = (thickness > 0) & ~is_thick & has_thick_neighbour

    lengths = _band_lengths(profile)
    is_film = np.zeros_like(is_thin)
    is_seam = np.zeros_like(is_thin)
    for layer in np.unique(profile.layers[is_thin]):
        own = is_thin & (profile.layers == layer)
        elongated = _in_long_runs(own, lengths, _ELONGATION * tolerance)
        is_thin_all_over = not is_thick[profile.layers == layer].any()
        may_be_meant = is_under_earlier_layer[own].any() and thickness[own].max() > _THINNEST_SEAM * tolerance
        if is_thin_all_over and may_be_meant:
            is_seam |= elongated
        else:
            is_film |= elongated
    return is_film, is_seam


def _in_long_runs(bands: Array, lengths: Array, least_length: float) -> Array:
    """Those of the bands ``(strip, band)`` that run on through neighbouring strips for more than this length."""
    found = np.zeros_like(bands)
    strips = np.flatnonzero(bands.any(axis=1))
    for run in np.split(strips, np.flatnonzero(np.diff(strips) > 1) + 1):
        if lengths[run][bands[run]].sum() > least_length:
            found[run] = bands[run]
    return found


def _upright_films(profile: Profile, thickness: Array, tolerance: float) -> tuple[Array, Array]:
    """Whether each band ``(strip, band)`` fills a narrow strip between two later layers, and the layer beside it.

    That is the layer to its left, if there is soil there.
    """
    is_film = np.zeros(profile.layers.shape, bool)
    layer_beside = profile.layers.copy()
    for strip in np.flatnonzero(np.diff(profile.edges) <= tolerance):
        bounds = profile.bounds[strip].mean(axis=1)
        middles = (bounds[:-1] + bounds[1:]) / 2
        left = profile.layer_at(np.full(len(middles), profile.edges[strip] - tolerance), middles)
        right = profile.layer_at(np.full(len(middles), profile.edges[strip + 1] + tolerance), middles)
        # Outside the model there is no soil, and a gap against its side counts too.
        ends_at_left = (left > profile.layers[strip]) | (left < 0)
        ends_at_right = (right > profile.layers[strip]) | (right < 0)
        has_soil_beside = np.maximum(left, right) >= 0
        is_tall = (-np.diff(bounds) > _ELONGATION * tolerance) & (thickness[strip] > 0)
        is_film[strip] = ends_at_left & ends_at_right & has_soil_beside & is_tall
        layer_beside[strip] = np.where(left >= 0, left, right)
    return is_film, layer_beside
