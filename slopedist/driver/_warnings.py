"""The warnings that a result carries about its samples."""

from collections.abc import Iterable, Mapping

from slopedist._seams import Flag
from slopedist._tally import Tally

_UNSOLVED_BECAUSE = "did not solve because:"

_NO_SOLUTION = (
    "since the critical surface has no admissible solution, even with a shallow crack. FS then counts on tension in "
    "the soil, and a crack (model.tension_crack) may lower it a great deal"
)

FLAG_WARNINGS = {
    Flag.CLIPPED: "a property left its physical range and was clipped to it",
    Flag.AT_SIDE: "the critical surface presses against a side of the model; extend the ground line",
    Flag.SMALL_M_ALPHA: "m-alpha is under 0.2 at the toe of the critical surface, where FS is not reliable",
    Flag.RIVAL_UNSOLVED: "a surface that did not solve could be the critical one, so FS may be too high; "
    "a tension crack often cures this",
    Flag.LEAST_SIZE: "the critical slip is as small as stability.min_depth allows, so that limit decides FS",
    Flag.CRACKED: "the critical surface has an admissible solution only with a tension crack at its head, so one "
    "was opened, no deeper than that needs; a deeper one (model.tension_crack) may lower FS further",
    Flag.BISHOP_STANDS_IN: f"Bishop's method stands in, {_NO_SOLUTION}",
    Flag.JANBU_STANDS_IN: f"Janbu's corrected method stands in, {_NO_SOLUTION}",
}
"""Each completes a sentence such as "At the mean values ..." or "In 3 of 100 samples ..."."""

ROUGH_WARNING = "Pf given the statistics rests on few samples that fail, and is rough."
BOUND_WARNING = "Without a failure, Pf given the statistics is only a bound: 20 times the most that Pf can be."
GIVEN_STATISTICS_WARNINGS = (ROUGH_WARNING, BOUND_WARNING)


def flag_warnings(tally: Tally, flagged_in_search: Mapping[str, int]) -> list[str]:
    """How many samples carry each flag.

    Samples that only served an estimator's search for failure are left out. ``flagged_in_search`` counts those by
    the flag's number, which is text since it comes from JSON.
    """
    warnings = []
    for flag, flagged in tally.flagged.items():
        count = flagged - flagged_in_search.get(str(int(flag)), 0)
        if count > 0:
            warnings.append(f"In {count:,} of {tally.count:,} samples {FLAG_WARNINGS[flag]}.")
    return warnings


def unsolved_warnings(tally: Tally, is_direct: bool) -> list[str]:
    """What the unsolved samples do to Pf, and the commonest reasons for them."""
    if not tally.unsolved:
        return []
    effect = "; its interval runs from none of them failing to all" if is_direct else ", so it may be too high"
    reasons = [f"{count:,} {_UNSOLVED_BECAUSE} {text}" for text, count in tally.messages.items()]
    return [f"{tally.unsolved:,} samples did not solve. Pf counts them as failures{effect}.", *reasons]


def unsolved_reasons(warnings: Iterable[str]) -> list[str]:
    """Those of a summary's warnings that say why samples did not solve."""
    return [text for text in warnings if _UNSOLVED_BECAUSE in text]
