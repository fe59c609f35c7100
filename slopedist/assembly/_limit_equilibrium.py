"""From a section's soil and the stability table to a model by limit equilibrium."""

from dataclasses import replace

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array, Model
from slopedist._units import UNITS
from slopedist.assembly._built import Built, Setup, remember
from slopedist.geometry._arcs import pivots
from slopedist.geometry._given_surfaces import given_arcs, given_line
from slopedist.geometry._limits import ANYWHERE, Limits, Range
from slopedist.geometry._profile import Profile
from slopedist.models._fixed_surfaces import SurfacesModel
from slopedist.models._free_starts import choose_starts
from slopedist.models._free_surfaces import FreeModel
from slopedist.models._section import SoilSection
from slopedist.stability.limit_equilibrium._blocks import CORNERS, BlockSearch
from slopedist.stability.limit_equilibrium._circle_set import MOST_EXCESS, CircleSet
from slopedist.stability.limit_equilibrium._equations import METHODS
from slopedist.stability.limit_equilibrium._left_out import LeftOut, left_out, thin_layers
from slopedist.stability.limit_equilibrium._search import CircleSearch
from slopedist.study._layer import layer_label
from slopedist.study._section import Section
from slopedist.study._stability import SEARCH_LIMITS, Stability
from slopedist.study._study import Study

# What is worth a warning.
_SHALLOW_LOWER = 0.99  # slips under min_depth that come under this share of FS
_BLOCK_LOWER = 0.93  # block slides that come under this share of it

_BLOCKS_TRIED = 2  # the lowest block slides of the mean soil, which a non-circular search tries in every realization
_CHEAP_CIRCLES = "screen"  # the name under which a store keeps the circles of the cheap model

# The rough cost of one sample.
_SECONDS_PER_SLICE = 1e-10  # by a simplified method
_RIGOROUS_COST = 8  # of a slice by a rigorous method, in such slices
_SCAN_COST = 8  # times that, where no bounds dismiss a surface
_DRAWDOWN_COST = 8  # more such scans, for its three stages
_ELEMENT_COST = 100  # of drawing an element's soil, in such slices
_SECONDS_PER_FREE_SEARCH = 0.04  # at an effort of 1


def build_limit_equilibrium(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    if stability.circle or stability.polyline:
        return _build_given(stability, body, setup, "circles")
    searched = SearchModelBuilder(stability, body, setup, "circles", means_only)
    built = searched.build()
    if study._revision > 1:
        built.notes.extend(searched.notes(section, study.units))
    return built


def build_cheap_model(stability: Stability, body: SoilSection, setup: Setup, means_only: bool) -> Model | None:
    """Bishop's method on the same soil. None where that is the study's own method, or cannot take its surface."""
    if stability.method == "bishop" or stability.polyline:
        return None
    return build_by_bishop(stability, body, setup, means_only)


def build_by_bishop(stability: Stability, body: SoilSection, setup: Setup, means_only: bool) -> Model:
    """Within the study's own limits, or on its circle. Janbu's corrected method takes a given polyline."""
    if stability.polyline:
        janbu = Stability(method="janbu_corrected", polyline=stability.polyline, slices=stability.slices)
        return _build_given(janbu, body, setup, _CHEAP_CIRCLES).model
    shared = stability.model_dump(include={"circle", "surfaces", "slices", "composite", *SEARCH_LIMITS})
    bishop = Stability(method="bishop", **shared)
    if bishop.circle:
        return _build_given(bishop, body, setup, _CHEAP_CIRCLES).model
    return SearchModelBuilder(bishop, body, setup, _CHEAP_CIRCLES, means_only).build().model


def _build_given(stability: Stability, body: SoilSection, setup: Setup, name: str) -> Built:
    """A model of one circle or polyline, whose arcs are kept in the setup under ``name``."""
    method = body.method(METHODS.index(stability.method))
    with located("stability.circle" if stability.circle else "stability.polyline"):
        arcs, lines = _given_surface(stability, body.slope.profile)
        driven = method.cut(arcs, lines).driven
        if not driven.any():
            raise InputError("the surface misses the slope: nothing drives the soil over it")
    kept = remember(setup, name, lambda: {"arcs": arcs[driven]})
    circles = CircleSet(kept["arcs"], 1, 0.0)
    return _built(SurfacesModel(body, method, circles, limits=None, lines=lines))


def _given_surface(stability: Stability, profile: Profile) -> tuple[Array, Array | None]:
    """Its arcs and, for a polyline, its lines."""
    if stability.circle:
        x, y = np.subtract(stability.circle.center, profile.origin)
        return given_arcs(profile, x, y, stability.circle.radius), None
    lines = given_line(profile, np.subtract(stability.polyline or (), profile.origin))[None]
    return pivots(lines), lines


class SearchModelBuilder:
    """Builds a model that searches. All that the searches of the mean soil find is kept in the setup under ``name``.

    Sections that face left are searched in their mirror image, so that FS cannot depend on the facing.
    """

    def __init__(self, stability: Stability, body: SoilSection, setup: Setup, name: str, means_only: bool) -> None:
        self._stability = stability
        self._setup = setup
        self._name = name
        self._means_only = means_only
        self._mirrored = _is_mirrored(setup, name, body.slope.profile)
        self._body = replace(body, slope=body.slope.mirrored()) if self._mirrored else body
        self._method = self._body.method(METHODS.index(stability.method))
        self._limits = _limits(stability, self._body.slope.profile)
        self._search = CircleSearch(self._method, self._limits, stability.surfaces)

    def build(self) -> Built:
        with located("stability"):
            kept = remember(self._setup, self._name, self._choose_circles)
        circles = CircleSet(kept["arcs"], int(kept["likely"]), float(kept["excess"]))
        model = SurfacesModel(self._body, self._method, circles, self._limits, traced=self._is_noncircular)
        if self._is_noncircular:
            return self._build_noncircular(model)
        built = _built(model)
        if circles.excess > MOST_EXCESS:
            built.notes.append(
                f"FS on the {len(circles.arcs):,} circles is about {circles.excess:.1%} above that of a free search, "
                "which makes Pf too low. Raise stability.surfaces well above that number."
            )
        return built

    def notes(self, section: Section, units: str) -> list[str]:
        """Warn of lower surfaces that this search leaves out: in the mean soil, or else where thin layers are weak."""
        at_means = LeftOut(**remember(self._setup, "left_out", self._left_out_at_means))
        if_weak = LeftOut(**remember(self._setup, "if_weak", self._left_out_if_weak))
        # Weak soil is unlikely, so there only a failure is worth a warning.
        cases = ((at_means, np.inf, "at the mean values"), (if_weak, 1.0, "when the thin layers are weak"))

        min_depth = f"{self._limits.min_depth:.3g} {UNITS[units]['length']}"
        notes: dict[str, str] = {}
        for found, highest_fs, when in cases:
            if found.shallow_fs < min(_SHALLOW_LOWER * found.circle_fs, highest_fs):
                notes.setdefault("shallow", _shallow_note(found, min_depth, when))
            if found.block_fs < min(_BLOCK_LOWER * found.fs_to_beat, highest_fs, found.shallow_fs):
                notes.setdefault("block", _block_note(found, section, when))
        if any(bar.application == "active" for bar in section.reinforcement):
            for number in remember(self._setup, "driving", self._driving_supports)["supports"][:1]:
                notes["driving"] = _driving_note(int(number))
        return list(notes.values())

    @property
    def _is_noncircular(self) -> bool:
        return self._stability.search == "noncircular"

    def _build_noncircular(self, circular: SurfacesModel) -> Built:
        kept = remember(self._setup, "starts", lambda: self._choose_starts(circular))
        blocks = kept.get("blocks", np.zeros((0, CORNERS, 2)))
        effort = self._stability.effort or 1.0
        model = FreeModel(circular, kept["shapes"], blocks, effort)
        return replace(_built(circular), model=model, seconds=_SECONDS_PER_FREE_SEARCH * effort, together=1)

    def _choose_circles(self) -> dict[str, Array]:
        if self._means_only:
            trials = self._search.minima.trials
            if self._body.slope.variation.flow:  # At another time, other circles may be lower.
                trials = np.vstack([trials, self._search.simplified.cover.trials])
            chosen = CircleSet(self._search.arcs(trials), 1, 0.0)
        else:
            chosen = self._body.choose_circles(self._search)
        return {
            "arcs": chosen.arcs,
            "likely": np.asarray(chosen.likely),
            "excess": np.asarray(chosen.excess),
            "mirrored": np.asarray(self._mirrored),
        }

    def _choose_starts(self, circular: SurfacesModel) -> dict[str, Array]:
        blocks = BlockSearch(self._search).lowest().lines
        shapes = choose_starts(circular, self._search, blocks, with_pilots=not self._means_only)
        return {"shapes": shapes, "blocks": blocks[:_BLOCKS_TRIED]}

    def _driving_supports(self) -> dict[str, Array]:
        search = self._search.simplified
        return {"supports": search.method.driving_supports(search.arcs(search.minima.trials))}

    def _left_out_at_means(self) -> dict[str, Array]:
        return left_out(self._search.simplified, with_blocks=not self._is_noncircular).arrays()

    def _left_out_if_weak(self) -> dict[str, Array]:
        weak_soil = self._body.with_weak_layers(thin_layers(self._body.slope.profile, self._limits.min_depth))
        if weak_soil is None:
            return LeftOut().arrays()
        search = self._search.simplified
        in_weak_soil = replace(search, method=replace(search.method, mean=weak_soil))
        return left_out(in_weak_soil, with_blocks=not self._is_noncircular).arrays()


def _is_mirrored(setup: Setup, name: str, profile: Profile) -> bool:
    """Circles that are in the setup already keep their facing. Those that do not say it were never mirrored."""
    if f"{name}_mirrored" in setup:
        return bool(setup[f"{name}_mirrored"])
    return f"{name}_arcs" not in setup and profile.faces_left


def _shallow_note(found: LeftOut, min_depth: str, when: str) -> str:
    return (
        f"stability.min_depth decides the result. It leaves out slips less than {min_depth} deep or wide, and {when} "
        f"those reach an FS of {found.shallow_fs:.2f} or less. Lower it if such slips matter, or raise it to leave "
        "out more."
    )


def _driving_note(support: int) -> str:
    return (
        f"At the mean values the active force of model.reinforcement.{support} drives the critical slip: the soil "
        "fails under its head. A plate or a facing that spreads the force is not modelled. If there is one, leave "
        "such slips out by stability.min_depth, entry or exit."
    )


def _block_note(found: LeftOut, section: Section, when: str) -> str:
    layer = int(found.block_layer)
    name = layer_label(section.layers[layer], layer)
    return (
        f"Circles cannot follow a weak layer ({name}), so FS is too high and Pf too low: {when}, a slide along it "
        f"has an FS of about {found.block_fs:.2f}, where circles have {found.circle_fs:.2f}. "
        'Use search = "noncircular", with method = "spencer".'
    )


def _built(model: SurfacesModel) -> Built:
    elements = model.section.slope.elements
    surfaces = len(model.circles.arcs)
    # The sides of cells add slices.
    slices = model.method.slices + (elements.grid.nx + elements.grid.ny) / 2
    solving = surfaces * slices * (_RIGOROUS_COST if model.method.rigorous else 1)
    variation = model.section.slope.variation
    solving *= _SCAN_COST * (1 + _DRAWDOWN_COST * variation.drawdown) if variation.flow or variation.drawdown else 1
    seconds = _SECONDS_PER_SLICE * (solving + _ELEMENT_COST * len(elements))
    return Built(model, model.section.soil, seconds, facts={"surfaces": surfaces})


def _limits(stability: Stability, profile: Profile) -> Limits:
    origin_x, origin_y = profile.origin
    return Limits(
        min_depth=stability.min_depth or 0.0,
        entry=_local_range(stability.entry, origin_x, profile.sense),
        exit=_local_range(stability.exit, origin_x, profile.sense),
        lowest_point=_local_range(stability.lowest_point, origin_y, sense=1.0),
        composite=bool(stability.composite),
    )


def _local_range(ends: Range | None, origin: float, sense: float) -> Range:
    """A study's range along one axis, in the lengths of a profile."""
    low, high = sorted(sense * (end - origin) for end in ends or ANYWHERE)
    return float(low), float(high)
