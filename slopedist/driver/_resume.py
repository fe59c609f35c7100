"""Knowing a study again in its store, so that one store never holds the samples of two."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from slopedist._errors import InputError
from slopedist.assembly._defaults import resolve
from slopedist.driver._auto import with_stored_choice
from slopedist.driver._revisions import at_revision, require_uncorrected, revision_of, stored_study
from slopedist.store._store import Store
from slopedist.study._estimators import ESTIMATORS
from slopedist.study._study import LAST_CORRECTED, Study

_MAY_CHANGE = {
    "title",
    "reliability.target_cov",
    "reliability.max_evaluations",
    "output.block",
    "fields.measurements",  # The table is known by its digest, not by its path.
    "stability.timeout",
    "stability.retries",
    "stability.seats",
}
"""The keys that may change between runs into one store, with all under them, since no sample depends on them."""

_OFF_LINE_DIGEST = "fields.section_line"  # that of the readings' distances from the section, which older stores lack


class _Difference(NamedTuple):
    key: str  # dotted, as in model.layers.0.cohesion
    stored: Any
    given: Any


def study_to_resume(study: Study, digests: Mapping[str, str], store: Store, file: str) -> Study:
    """The study, resolved at the store's revision. A store of another study is refused.

    ``digests`` are those of the files and the code that the study refers to. ``file`` names the store in a refusal.
    """
    study = with_stored_choice(study, store)
    study = resolve(at_revision(study, revision_of(store)))
    _require_same_settings(study, store, file)
    _require_same_digests(digests, store, file)
    require_uncorrected(study, file)
    return study


def _require_same_settings(study: Study, store: Store, file: str) -> None:
    may_change = set(_MAY_CHANGE)
    if ESTIMATORS[study.reliability.method].is_direct:
        may_change.add("reliability.samples")  # More samples only extend the same streams.
    for key, stored, given in _differences(stored_study(store).model_dump(), study.model_dump()):
        if not any(key == free or key.startswith(f"{free}.") for free in may_change):
            raise _different_study(f"with {stored!r:.60} where this one has {given!r:.60}", key, file)


def _require_same_digests(digests: Mapping[str, str], store: Store, file: str) -> None:
    stored = store.document("model")["inputs"]
    if _OFF_LINE_DIGEST not in stored:  # Such a store goes on as it began, with its readings on the line.
        digests = {key: digest for key, digest in digests.items() if key != _OFF_LINE_DIGEST}
    difference = next(_differences(stored, digests), None)
    if difference is None:
        return
    cause = "since this has changed"
    if revision_of(store) < LAST_CORRECTED:
        cause += ", or a correction to slopedist reads it otherwise"
    raise _different_study(cause, difference.key, file)


def _different_study(cause: str, key: str, file: str) -> InputError:
    return InputError(f"this store holds a different study, {cause}; choose another path, or delete it", key, file)


def _differences(stored: Any, given: Any, key: str = "") -> Iterator[_Difference]:
    """Where two nested tables differ, each at its innermost key."""
    if isinstance(stored, tuple) and isinstance(given, tuple) and len(stored) == len(given):
        yield from _differences(dict(enumerate(stored)), dict(enumerate(given)), key)
    elif isinstance(stored, Mapping) and isinstance(given, Mapping):
        for name in {**stored, **given}:
            inner_key = f"{key}.{name}" if key else name
            yield from _differences(stored.get(name), given.get(name), inner_key)
        # A function's variables take their standard normals by their places, so their order matters too.
        if key == "model.variables" and list(stored) != list(given):
            yield _Difference(key, stored=list(stored), given=list(given))
    elif stored != given:
        yield _Difference(key, stored=stored, given=given)
