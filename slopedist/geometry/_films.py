"""Closing the gaps and films that round-off leaves where two lines of a section were meant to coincide.

A film a micron thick is soil like any other to a slip surface, which will slide along it if it is weak.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from slopedist._seams import Array
from slopedist.geometry._profile import Profile

_ELONGATION = 20  # a film is this many times longer than the tolerance; anything shorter is the tip of a wedge
_GAP = 2  # times the tolerance: both lines of a gap may have been rounded, and in opposite ways
_NO_SEAM = 0.02  # times the tolerance: nobody draws a seam so thin on purpose


class Film(NamedTuple):
    """All the films of one layer that are closed, or all that are kept. In the lengths of the profile."""

    layer: int
    thickness: float  # the greatest
    left: float
    right: float
    closed: bool


def close_films(profile: Profile, tolerance: float) -> tuple[Profile, list[Film]]:
    """Give soil no thicker than the tolerance to its neighbour. A seam that may be so thin on purpose stays."""
    thickness = _thickness(profile)
    flat, seams = _flat_films(profile, thickness, tolerance)
    upright, beside = _upright_films(profile, thickness, _GAP * tolerance)
    across = np.where(upright, np.diff(profile.edges)[:, None], thickness)
    films = []
    for bands, closed in ((flat | upright, True), (seams, False)):
        for layer in np.unique(profile.layers[bands]):
            own = bands & (profile.layers == layer)
            strips = np.flatnonzero(own.any(axis=1))
            left, right = profile.edges[[strips[0], strips[-1] + 1]]
            films.append(Film(int(layer), float(across[own].max()), float(left), float(right), closed))

    layers = np.where(upright, beside, profile.layers)
    for strip in np.flatnonzero(flat.any(axis=1)):
        kept = np.flatnonzero(~flat[strip] & (thickness[strip] > 0))
        # Each band takes the next sound one down, or the lowest of them.
        donor = kept[np.minimum(np.searchsorted(kept, np.arange(layers.shape[1])), len(kept) - 1)]
        layers[strip] = layers[strip, donor]
    return replace(profile, layers=layers), films


def _thickness(profile: Profile) -> Array:
    """The greatest thickness ``(strip, band)`` of each band, measured square to its top."""
    width = np.diff(profile.edges)[:, None]
    rise = np.diff(profile.bounds[:, :-1], axis=2)[..., 0]
    height = (profile.bounds[:, :-1] - profile.bounds[:, 1:]).max(axis=2)
    return np.asarray(height * width / np.hypot(width, rise))


def _flat_films(profile: Profile, thickness: Array, tolerance: float) -> tuple[Array, Array]:
    """Whether each band ``(strip, band)`` is part of a film that runs through strips, or of a seam that is as thin."""
    # An earlier layer that lies under a later one shows only where that one leaves a gap.
    above = np.pad(profile.layers[:, :-1], ((0, 0), (1, 0)), constant_values=-1)
    thick = thickness > np.where(above > profile.layers, _GAP, 1) * tolerance
    thin = (thickness > 0) & ~thick & thick.any(axis=1, keepdims=True)
    rise = np.diff(profile.bounds[:, :-1], axis=2)[..., 0]
    length = np.hypot(np.diff(profile.edges)[:, None], rise)
    films, seams = np.zeros_like(thin), np.zeros_like(thin)
    for layer in np.unique(profile.layers[thin]):
        own = thin & (profile.layers == layer)
        thin_all_over = not thick[profile.layers == layer].any()
        drawn = ((above[own] >= 0) & (above[own] < layer)).any() and thickness[own].max() > _NO_SEAM * tolerance
        found = seams if thin_all_over and drawn else films
        strips = np.flatnonzero(own.any(axis=1))
        for run in np.split(strips, np.flatnonzero(np.diff(strips) > 1) + 1):
            if length[run][own[run]].sum() > _ELONGATION * tolerance:
                found[run] |= own[run]
    return films, seams


def _upright_films(profile: Profile, thickness: Array, tolerance: float) -> tuple[Array, Array]:
    """Whether each band fills a narrow strip between two later layers, and the layer to its left."""
    films = np.zeros(profile.layers.shape, bool)
    beside = profile.layers.copy()
    for strip in np.flatnonzero(np.diff(profile.edges) <= tolerance):
        bounds = profile.bounds[strip].mean(axis=1)
        middles = (bounds[:-1] + bounds[1:]) / 2
        left, right = (
            profile.layer_at(np.full(len(middles), x), middles)
            for x in (profile.edges[strip] - tolerance, profile.edges[strip + 1] + tolerance)
        )
        own = profile.layers[strip]
        # Outside the model there is no soil, and a gap against its side counts too.
        covered = ((left > own) | (left < 0)) & ((right > own) | (right < 0)) & (np.maximum(left, right) >= 0)
        films[strip] = covered & (-np.diff(bounds) > _ELONGATION * tolerance) & (thickness[strip] > 0)
        beside[strip] = np.where(left >= 0, left, right)
    return films, beside
