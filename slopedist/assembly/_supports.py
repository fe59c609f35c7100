"""From a section's reinforcement and piles to its supports, with warnings of those that look wrongly drawn."""

from collections.abc import Iterator

import numpy as np

from slopedist._errors import InputError
from slopedist._seams import Array
from slopedist.geometry._profile import Profile
from slopedist.geometry._supports import HEAD, TIP, Supports
from slopedist.stability.supports._bond import SupportSizes
from slopedist.study._reinforcement import Pile, Reinforcement, has_friction
from slopedist.study._section import Section
from slopedist.study._uncertainty import is_uncertain

_SIDES_OF_SHEET = 2.0
_POINTS_ALONG = 200  # at which a support is looked for in the soil
_NEAR_GROUND = 0.02  # of a support's length: an end that is so near to the ground is at the face
_MOST_OUTSIDE = 0.1  # of its length, that lies outside the soil without a warning
_ITO_MATSUI_SPACINGS = (2, 8)  # in diameters
_FEWEST_ALIKE = 3  # independent uncertain supports that are worth a warning


def supports_of(section: Section, profile: Profile) -> Supports:
    """The reinforcement, and then the piles."""
    bars = section.reinforcement
    piles = section.piles
    ends = [(bar.head, bar.tip) for bar in bars] + [(pile.top, pile.tip) for pile in piles]
    supports = Supports(
        ends=np.reshape(ends, (-1, 2, 2)) - profile.origin,
        free_share=np.array([bar.free_length or 0.0 for bar in bars] + [0.0] * len(piles)),
        is_pile=np.arange(len(ends)) >= len(bars),
        is_tangent=np.array([bar.direction == "tangent" for bar in bars] + [False] * len(piles), bool),
        is_passive=np.array([bar.application for bar in bars] + [pile.application for pile in piles], str) == "passive",
    )
    for key, in_soil in zip(_keys(section), _shares_along(supports, profile)[0], strict=True):
        if not in_soil:
            raise InputError("no part of it lies in the soil", key)
    return supports._replace(free_share=supports.free_share / supports.lengths)


def support_sizes(section: Section) -> SupportSizes:
    rows = [_sizes_of_bar(bar) for bar in section.reinforcement] + [_sizes_of_pile(pile) for pile in section.piles]
    return SupportSizes._make(np.array([row[field] for row in rows]) for field in range(len(SupportSizes._fields)))


def _sizes_of_bar(bar: Reinforcement) -> tuple[float, float, float, bool, bool]:
    """As SupportSizes."""
    perimeter = np.pi * bar.diameter if bar.diameter else _SIDES_OF_SHEET
    has_bond = has_friction(bar) or bar.bond is not None
    return bar.spacing or 1.0, perimeter * has_friction(bar), 0.0, has_bond, bar.interaction is not None


def _sizes_of_pile(pile: Pile) -> tuple[float, float, float, bool, bool]:
    is_by_theory = pile.diameter is not None
    return pile.spacing or 1.0, 0.0, pile.diameter or 0.0, is_by_theory, is_by_theory


def _keys(section: Section) -> list[str]:
    keys = [f"model.reinforcement.{number}" for number in range(len(section.reinforcement))]
    return keys + [f"model.piles.{number}" for number in range(len(section.piles))]


def _shares_along(supports: Supports, profile: Profile) -> tuple[Array, Array]:
    """The share of each support's length that lies in the soil, and that which lies in the air."""
    x, y = supports.points_at(np.linspace(0, 1, _POINTS_ALONG)[None]).reshape(-1, 2).T
    in_soil = profile.layer_at(x, y) >= 0
    in_air = ~in_soil & (y > profile.ground_level(np.clip(x, 0, profile.width)))
    return in_soil.reshape(-1, _POINTS_ALONG).mean(axis=1), in_air.reshape(-1, _POINTS_ALONG).mean(axis=1)


def support_notes(section: Section, supports: Supports, profile: Profile) -> list[str]:
    if not len(supports.ends):
        return []
    keys = _keys(section)
    notes = []
    for key, in_soil, in_air in zip(keys, *_shares_along(supports, profile), strict=True):
        if in_air > _MOST_OUTSIDE:
            notes.append(f"{in_air:.0%} of {key} lies over the ground, where it has no bond.")
        if key.startswith("model.reinforcement") and (beyond := 1 - in_soil - in_air) > _MOST_OUTSIDE:
            notes.append(f"{beyond:.0%} of {key} lies beyond a side or in the base. It takes the nearest soil there.")
    is_at_face = _distances_to_ground(supports, profile) < _NEAR_GROUND * supports.lengths[:, None]
    for key, bar, at_face in zip(keys, section.reinforcement, is_at_face, strict=False):
        notes += _bar_notes(key, bar, at_face)
    for key, pile in zip(keys[len(section.reinforcement) :], section.piles, strict=True):
        notes += _pile_notes(key, pile)
    return notes + _independence_notes(section)


def _distances_to_ground(supports: Supports, profile: Profile) -> Array:
    """``(support, HEAD or TIP)``."""
    import shapely

    return np.asarray(shapely.distance(shapely.points(supports.ends), shapely.LineString(profile.ground)))


def _bar_notes(key: str, bar: Reinforcement, is_at_face: Array) -> Iterator[str]:
    if not has_friction(bar) and bar.bond is None:
        if bar.head_capacity is not None:
            yield f"{key}.head_capacity has no effect: without a bond, the whole capacity holds throughout."
    elif is_at_face[TIP] and not is_at_face[HEAD] and bar.head_capacity != 0:
        yield f"{key} has its tip at the face, and its head in the ground, where it is taken as held. Are they swapped?"
    if has_friction(bar) and bar.spacing and not bar.diameter:
        yield f"{key} has a spacing but no diameter, so its friction is that of a strip of unit width, on both sides."


def _pile_notes(key: str, pile: Pile) -> Iterator[str]:
    if pile.diameter and pile.spacing:
        closest, widest = _ITO_MATSUI_SPACINGS
        diameters = pile.spacing / pile.diameter
        if diameters < closest and pile.force is None:
            yield (
                f"{key}.spacing is {diameters:.2g} diameters. Ito and Matsui's force is for {closest} to {widest}, and "
                "grows without limit for closer piles: give the force that one can carry too."
            )


def _independence_notes(section: Section) -> list[str]:
    supports: list[Reinforcement | Pile] = [*section.reinforcement, *section.piles]
    alone = [own for own in supports if not own.group and any(is_uncertain(value) for _, value in own)]
    if len(alone) < _FEWEST_ALIKE:
        return []
    return [
        f"{len(alone)} supports have uncertain values and no group, so each is drawn on its own and their errors "
        "average out. If they share a doubt, such as the bond in one soil, Pf is too low: give them the same group."
    ]
