"""A section's stability method, on pore pressures that are worked out."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from slopedist._seams import Array
from slopedist.assembly._built import Built, Setup, remember
from slopedist.assembly._flow import built_with_flow, duration_notes
from slopedist.assembly._limit_equilibrium import build_by_bishop
from slopedist.assembly._section_flow import SectionFlow
from slopedist.models._section import SoilSection
from slopedist.models._with_flow import FS_IN_TIME
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import Study


def build_with_flow(
    study: Study, flow: SectionFlow, body: SoilSection, setup: Setup, build: Callable[[SoilSection], Built]
) -> Built:
    """``build`` makes the method's own model, whose searches and mesh are fitted to the mean soil's worst time."""
    if not flow.flow.varies:
        built = build(body)
        cheap_model = built.cheap_model and flow.model(built.cheap_model)
        return _completed(study, flow, replace(built, cheap_model=cheap_model), [])

    worst_state = flow.flow.moments[-1]
    notes = []
    if len(flow.flow.times):
        fs = remember(setup, "flow_survey", partial(_survey, study, flow, body))["fs"]
        worst_state = int(np.nan_to_num(fs, nan=np.inf).argmin())
        notes = duration_notes(flow.flow.times, fs)
    pilot_water = cache(partial(flow.pilot_water, worst_state))
    built = build(replace(body, mean_water=flow.mean_water(worst_state), pilot_water=pilot_water))
    by_circles = built.cheap_model or (built.model if study.stability.method == "bishop" else None)
    if by_circles and not ESTIMATORS[study.reliability.method].is_direct:
        cheap_flow = flow.cheap_flow(worst_state)
        built = replace(built, cheap_model=flow.model(by_circles, cheap_flow))
    return _completed(study, flow, built, notes)


def _survey(study: Study, flow: SectionFlow, body: SoilSection) -> dict[str, Array]:
    """FS by Bishop's method in the mean soil, at each time."""
    at_end = replace(body, mean_water=flow.mean_water(flow.flow.moments[-1]))
    circles = build_by_bishop(study.stability, at_end, {}, means_only=True)
    return {"fs": flow.model(circles).at_means()[FS_IN_TIME][0]}


def _completed(study: Study, flow: SectionFlow, built: Built, notes: list[str]) -> Built:
    built = replace(built, notes=built.notes + flow.notes() + notes)
    return built_with_flow(study, built, flow.model(built.model), flow.storm)
