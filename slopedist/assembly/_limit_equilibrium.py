"""From a section's soil and the stability table to a model by limit equilibrium."""

from dataclasses import replace
from functools import partial

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array, Model
from slopedist._units import UNITS
from slopedist.assembly._built import Built, Setup, remember
from slopedist.geometry._arcs import given_arcs, given_line, pivots
from slopedist.geometry._limits import ANYWHERE, Limits, Range
from slopedist.geometry._profile import Profile
from slopedist.models._fixed_surfaces import SurfacesModel
from slopedist.models._free_surfaces import FreeModel, choose_starts
from slopedist.models._section import SoilSection
from slopedist.stability.limit_equilibrium._blocks import CORNERS, BlockSearch
from slopedist.stability.limit_equilibrium._circle_set import CircleSet
from slopedist.stability.limit_equilibrium._equations import METHODS
from slopedist.stability.limit_equilibrium._left_out import LeftOut, left_out, thin_layers
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.study._section import Section
from slopedist.study._stability import SEARCH_LIMITS, Stability
from slopedist.study._study import Study

_SHALLOWER = 0.99  # of FS: slips under min_depth that come lower than this are worth a warning
_BLOCK_LOWER = 0.93  # and block slides that come lower than this


def build_limit_equilibrium(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    if stability.circle or stability.polyline:
        return _build_given(stability, body, setup, "circles")
    searched = Searched(stability, body, setup, "circles", means_only)
    built = searched.build()
    if study._revision > 1:
        built.notes.extend(searched.notes(section, study.units))
    return built


def build_screen(stability: Stability, body: SoilSection, setup: Setup, means_only: bool) -> Model | None:
    """Bishop's method on the same soil. None where that is the study's own method, or cannot take its surface."""
    if stability.method == "bishop" or stability.polyline:
        return None
    shared = stability.model_dump(include={"circle", "surfaces", "slices", "composite", *SEARCH_LIMITS})
    bishop = Stability(method="bishop", **shared)
    if bishop.circle:
        return _build_given(bishop, body, setup, "screen").model
    return Searched(bishop, body, setup, "screen", means_only).build().model


def _build_given(stability: Stability, body: SoilSection, setup: Setup, name: str) -> Built:
    """One circle or polyline."""
    method, profile = body.method(METHODS.index(stability.method)), body.slope.profile
    lines = None
    with located("stability.circle" if stability.circle else "stability.polyline"):
        if circle := stability.circle:
            x, y = np.subtract(circle.center, profile.origin)
            arcs = given_arcs(profile, x, y, circle.radius)
        else:
            lines = given_line(profile, np.subtract(stability.polyline or (), profile.origin))[None]
            arcs = pivots(lines)
        if not (driven := method.cut(arcs, lines).driven).any():
            raise InputError("the surface misses the slope: nothing drives the soil over it")
    arcs = remember(setup, name, lambda: {"arcs": arcs[driven]})["arcs"]
    return _built(SurfacesModel(body, method, CircleSet(arcs, 1, 0.0), None, lines))


class Searched:
    """A model that searches. All that the searches of the mean soil find is kept in the setup under ``name``.

    Sections that face left are searched in their mirror image, so that FS cannot depend on the facing.
    """

    def __init__(self, stability: Stability, body: SoilSection, setup: Setup, name: str, means_only: bool) -> None:
        self._stability, self._setup, self._name, self._means_only = stability, setup, name, means_only
        self._mirrored = bool(
            setup.get(f"{name}_mirrored", f"{name}_arcs" not in setup and body.slope.profile.faces_left)
        )
        self._body = replace(body, slope=body.slope.mirrored()) if self._mirrored else body
        self._method = self._body.method(METHODS.index(stability.method))
        self._limits = _limits(stability, self._body.slope.profile)
        self._search = CircleSearch(self._method, self._limits, stability.surfaces)

    def build(self) -> Built:
        with located("stability"):
            kept = remember(self._setup, self._name, self._choose_circles)
        circles = CircleSet(kept["arcs"], int(kept["likely"]), float(kept["excess"]))
        free = self._stability.search == "noncircular"
        model = SurfacesModel(self._body, self._method, circles, self._limits, traced=free)
        built = _built(model)
        if free:
            kept = remember(self._setup, "starts", lambda: self._choose_starts(model))
            effort = self._stability.effort or 1.0
            free_model = FreeModel(model, kept["shapes"], kept.get("blocks", np.zeros((0, CORNERS, 2))), effort)
            return replace(built, model=free_model, seconds=0.04 * effort, together=1)
        if circles.excess > 0.01:
            built.notes.append(
                f"FS on the {len(circles.arcs):,} circles is about {circles.excess:.1%} above that of a free search, "
                "which makes Pf too low. Raise stability.surfaces."
            )
        return built

    def notes(self, section: Section, units: str) -> list[str]:
        """Warn of lower surfaces that this search leaves out: in the mean soil, or else where thin layers are weak."""
        limit = f"{self._limits.min_depth:.3g} {UNITS[units]['length']}"
        notes: dict[str, str] = {}
        for name, when in (("left_out", "at the mean values"), ("if_weak", "when the thin layers are weak")):
            found = LeftOut(**remember(self._setup, name, partial(self._left_out, weak=name == "if_weak")))
            # Weak soil is unlikely, so there only a failure is worth a warning.
            ceiling = 1.0 if name == "if_weak" else np.inf
            if found.shallow_fs < min(_SHALLOWER * found.circle_fs, ceiling):
                notes.setdefault("shallow", _shallow_note(found, limit, when))
            if found.block_fs < min(_BLOCK_LOWER * found.fs_to_beat, ceiling, found.shallow_fs):
                notes.setdefault("block", _block_note(found, section, when))
        return list(notes.values())

    def _choose_circles(self) -> dict[str, Array]:
        if self._means_only:
            chosen = CircleSet(self._search.arcs(self._search.minima.trials), 1, 0.0)
        else:
            chosen = self._body.choose_circles(self._search)
        return {key: np.asarray(value) for key, value in (vars(chosen) | {"mirrored": self._mirrored}).items()}

    def _choose_starts(self, model: SurfacesModel) -> dict[str, Array]:
        blocks = BlockSearch(self._search).lowest().lines
        return {"shapes": choose_starts(model, self._search, blocks, not self._means_only), "blocks": blocks[:2]}

    def _left_out(self, weak: bool) -> dict[str, Array]:
        search = self._search.simplified
        if weak:
            soil = self._body.with_weak_layers(thin_layers(self._body.slope.profile, self._limits.min_depth))
            if soil is None:
                return LeftOut().arrays()
            search = replace(search, method=replace(search.method, mean=soil))
        return left_out(search, with_blocks=self._stability.search != "noncircular").arrays()


def _shallow_note(found: LeftOut, limit: str, when: str) -> str:
    return (
        f"stability.min_depth decides the result. It leaves out slips less than {limit} deep or wide, and {when} "
        f"those reach an FS of {found.shallow_fs:.2f} or less. Lower it if such slips matter, or raise it to leave "
        "out more."
    )


def _block_note(found: LeftOut, section: Section, when: str) -> str:
    layer = int(found.block_layer)
    name = section.layers[layer].name or f"layer {layer}"
    return (
        f"Circles cannot follow a weak layer ({name}), so FS is too high and Pf too low: {when}, a slide along it "
        f"has an FS of about {found.block_fs:.2f}, where circles have {found.circle_fs:.2f}. "
        'Use search = "noncircular", with method = "spencer".'
    )


def _built(model: SurfacesModel) -> Built:
    elements, count = model.section.slope.elements, len(model.circles.arcs)
    slices = model.method.slices + (elements.grid.nx + elements.grid.ny) / 2
    work = count * slices * (8 if model.method.rigorous else 1)
    return Built(model, model.section.soil, 1e-10 * (work + 100 * len(elements)), facts={"surfaces": count})


def _limits(stability: Stability, profile: Profile) -> Limits:
    def local(ends: Range | None, origin: float, sense: float = 1.0) -> Range:
        low, high = sorted(sense * (end - origin) for end in ends or ANYWHERE)
        return float(low), float(high)

    return Limits(
        min_depth=stability.min_depth or 0.0,
        entry=local(stability.entry, profile.origin[0], profile.sense),
        exit=local(stability.exit, profile.origin[0], profile.sense),
        lowest_point=local(stability.lowest_point, profile.origin[1]),
        composite=bool(stability.composite),
    )
