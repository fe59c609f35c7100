"""The checks of an audit. Each is the run's study with some settings changed."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from slopedist._text import rounded
from slopedist.assembly._defaults import resolve
from slopedist.assembly._soil import varies_in_space
from slopedist.study._flow_rules import has_flow
from slopedist.study._layer import key_of, properties_of
from slopedist.study._load import changed
from slopedist.study._other_models import MOST_STRIPS, Infinite
from slopedist.study._section import Section
from slopedist.study._seepage import MOST_NODES, Seepage
from slopedist.study._stability import MOST_ELEMENTS, MOST_SLICES, MOST_SURFACES, RANGES, Stability
from slopedist.study._study import Study
from slopedist.study._uncertainty import Uncertain

BOUNDS = ("strength_reduction", "lower_bound")
"""The checks that bracket Pf: the first is too low, and the second too high."""

MECHANICS = ("bishop", "spencer_noncircular", *BOUNDS)
"""The checks that take another method. The rest change settings of the run's own."""

# How much more each check takes than the run did. A run that took too little is given at least the usual amount.
_MORE_SURFACES = 4
_MORE_EFFORT = 4
_MORE_SLICES = 2
_MORE_STRIPS = 4
_MORE_ELEMENTS = 2
_MORE_NODES = 3
_FEWEST_ELEMENTS = 2400
_ALL_VARIANCE = 0.99999

_USUAL = Stability()
_OF_ONE_METHOD = [f"stability.{key}" for key in ("surfaces", "slices", "effort", "composite")]


class Variant(NamedTuple):
    name: str
    settings: dict[str, Any]  # by dotted key; None takes a key away

    @property
    def shown(self) -> dict[str, Any]:
        """The settings, without those that only go with a change of method."""
        return {
            key: value
            for key, value in self.settings.items()
            if key not in _OF_ONE_METHOD or self.name not in MECHANICS
        }

    @property
    def frees_the_slide(self) -> bool:
        """Whether it lets the slide lie where the run's could not."""
        return any(f"stability.{key}" in self.settings for key in (*RANGES, "circle", "polyline"))


def variants_of(study: Study, facts: Mapping[str, Any]) -> list[Variant]:
    """Those that suit a resolved study, given the facts of its model."""
    if not isinstance(study.model, Section):
        return [*_of_soil(study, facts), *_of_flow(study)]
    if study.stability.method == "external":  # It is not run more often than the user asks.
        return list(_other_mechanics(study.stability))
    return [*_of_search(study, facts), *_of_soil(study, facts), *_of_flow(study), *_other_mechanics(study.stability)]


def _of_search(study: Study, facts: Mapping[str, Any]) -> Iterator[Variant]:
    stability = study.stability
    if "elements" in facts:
        elements = min(max(_MORE_ELEMENTS * facts["elements"], _FEWEST_ELEMENTS), MOST_ELEMENTS)
        yield Variant("finer_mesh", {"stability.elements": int(rounded(elements, digits=2))})
    elif stability.search == "noncircular":
        effort = _MORE_EFFORT * max(stability.effort or 1.0, 1.0)
        yield Variant("longer_search", _more_circles(stability) | {"stability.effort": effort})
    elif stability.search:
        yield Variant("more_circles", _more_circles(stability))
    if limits := _without_limits(study):
        yield Variant("no_search_limits", limits)


def _more_circles(stability: Stability) -> dict[str, Any]:
    slices = max(stability.slices, _MORE_SLICES * _USUAL.slices)
    surfaces = min(_MORE_SURFACES * max(stability.surfaces, _USUAL.surfaces), MOST_SURFACES, MOST_SLICES // slices)
    return {"stability.surfaces": surfaces, "stability.slices": slices}


def _without_places(stability: Stability) -> dict[str, Any]:
    """What takes away a given surface, and the ranges of a search."""
    return {f"stability.{key}": None for key in (*RANGES, "circle", "polyline") if getattr(stability, key)}


def _without_limits(study: Study) -> dict[str, Any]:
    """What lifts the limits of the search, or searches in place of a given surface."""
    stability = study.stability
    settings: dict[str, Any] = _without_places(stability)
    if stability.circle or stability.polyline:
        settings["stability.search"] = "circular" if stability.circle else "noncircular"
    if stability.composite is False:
        settings["stability.composite"] = True
    usual_depth = resolve(changed(study, {"stability": {}})).stability.min_depth or 0.0
    if (stability.min_depth or 0.0) > usual_depth:
        settings["stability.min_depth"] = usual_depth
    return settings


def _of_soil(study: Study, facts: Mapping[str, Any]) -> Iterator[Variant]:
    model = study.model
    assert isinstance(model, Section | Infinite)
    if any(map(varies_in_space, model.layers)):
        if isinstance(model, Infinite):
            yield Variant("finer_cells", {"model.strips": min(_MORE_STRIPS * model.strips, MOST_STRIPS)})
        else:
            yield Variant("finer_cells", {"fields.cell_size": _finer_cells(study)})
    if facts.get("variance_kept", 1) < _ALL_VARIANCE:
        yield Variant("all_terms", {"fields.variance": _ALL_VARIANCE})
    if datums := _datums_at_tops(model):
        yield Variant("trend_from_layer_top", datums)


def _of_flow(study: Study) -> Iterator[Variant]:
    model = study.model
    assert isinstance(model, Section | Infinite)
    if not has_flow(model):
        return
    if isinstance(model, Section):
        nodes = max((model.seepage or Seepage()).nodes, Seepage().nodes)
        yield Variant("finer_flow", {"model.seepage.nodes": min(_MORE_NODES * nodes, MOST_NODES)})
    elif not any(map(varies_in_space, model.layers)):
        yield Variant("finer_flow", {"model.strips": min(_MORE_STRIPS * model.strips, MOST_STRIPS)})


def _finer_cells(study: Study) -> list[float]:
    """Half the run's, or the default ones if those are smaller."""
    own = study.fields.cell_size
    usual = resolve(changed(study, {"fields.cell_size": None})).fields.cell_size
    assert own and usual
    return [min(size / 2, usual_size) for size, usual_size in zip(own, usual, strict=True)]


def _datums_at_tops(model: Section | Infinite) -> dict[str, Any]:
    """For the trends that count their depth from the ground, in layers that lie under others."""
    settings = {}
    for number, layer in list(enumerate(model.layers))[1:]:
        for name, value in properties_of(layer).items():
            if isinstance(value, Uncertain) and value.gradient and value.datum in (None, "ground"):
                settings[f"model.layers.{number}.{key_of(layer, name)}.datum"] = "top"
    return settings


def _other_mechanics(stability: Stability) -> Iterator[Variant]:
    """Each searches the whole section as usual, but keeps the run's ``min_depth``."""
    is_noncircular = stability.search == "noncircular"
    own = "spencer_noncircular" if stability.method == "spencer" and is_noncircular else stability.method
    methods = {
        "bishop": {"stability.method": "bishop", "stability.search": "circular"},
        "spencer_noncircular": {"stability.method": "spencer", "stability.search": "noncircular"},
        **{bound: {"stability.method": bound} for bound in BOUNDS},
    }
    for name in MECHANICS:
        if name != own:
            usual = {key: getattr(_USUAL, key.removeprefix("stability.")) for key in _OF_ONE_METHOD}
            yield Variant(name, usual | _without_places(stability) | methods[name])


def study_of(study: Study, variant: Variant) -> Study:
    """The resolved study of one check.

    The audit brings its own estimator. The study names the nearest public one, so that its store reads as any other.
    """
    settings = {"reliability": {"method": "active_learning", "reduction": "none"}, "output": {"fields": False}}
    has_other_fields = any(key.startswith("fields.") for key in variant.settings)
    if has_other_fields and study.fields.generator != "markov":  # The run's may not serve so many cells or terms.
        settings["fields.generator"] = None
    return resolve(changed(study, settings | variant.settings))
