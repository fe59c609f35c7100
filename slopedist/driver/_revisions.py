"""Going on with a store that an earlier release began.

The format says how a store is laid out. The revision says which corrections its samples have. A store keeps the
revision that it began with, and is continued only if this release computes the same samples for it.
"""

import json
from functools import lru_cache

from slopedist._errors import InputError
from slopedist.assembly._built import Built
from slopedist.assembly._model import build, resolve
from slopedist.assembly._section import has_closed_films
from slopedist.assembly._trends import trends_of
from slopedist.store._store import Store
from slopedist.study._section import Section
from slopedist.study._study import REVISION, Study

_NOTABLE = 0.02  # share of FS


def revision_of(store: Store) -> int:
    return int(store.document("model").get("revision", 1))


def at_revision(study: Study, revision: int) -> Study:
    """The study as a store of that revision holds it. Revision 1 has no key for ``composite = false``."""
    if revision == 1 and study.stability.composite is False:
        study = study.model_copy(update={"stability": study.stability.model_copy(update={"composite": None})})
    study = study.model_copy()
    study._revision = revision
    return study


def require_uncorrected(study: Study, file: str) -> None:
    """Refuse to mix corrected samples with those of a store."""
    if study._revision > REVISION:
        raise InputError("a later slopedist began this store, and is needed to continue it", file=file)
    if corrections := _corrections(study):
        raise InputError(
            "an earlier slopedist began this store, and a correction since then changes its samples: "
            f"{'; '.join(corrections)}. It still opens, but cannot be extended; run the study into a new store",
            file=file,
        )


@lru_cache(maxsize=8)
def caveats(stored_study: str, revision: int) -> tuple[str, ...]:
    """A warning for the summary of a store whose samples a correction would change."""
    corrections = _corrections(at_revision(Study.model_validate(json.loads(stored_study)), revision))
    warning = (
        f"An earlier slopedist made this store, and its results may be wrong: {'; '.join(corrections)}. "
        "Run the study into a new store."
    )
    return (warning,) if corrections else ()


def _corrections(study: Study) -> list[str]:
    section, stability = study.model, study.stability
    if study._revision >= REVISION or not isinstance(section, Section):
        return []
    applies = {
        "a depth trend is now taken where the soil shears, not at the centre of a cell": any(trends_of(section)),
        "gaps and films between layers are now closed": has_closed_films(section, study.units),
        "roots that rest on tension or reversed shear are now refused, and a crack forms where there is no root": (
            stability.method in ("spencer", "morgenstern_price")
        ),
        "the non-circular search now finds lower surfaces": stability.search == "noncircular",
    }
    return [correction for correction, holds in applies.items() if holds]


def warn_of_old_search(study: Study, store: Store, built: Built) -> None:
    """A store keeps its circles, or its mesh. Note in it if a new store would have another FS at the mean values."""
    stability = study.stability
    if study._revision == REVISION or not isinstance(study.model, Section):
        return
    if stability.circle or stability.polyline or stability.method == "external":
        return
    today = build(resolve(at_revision(study, REVISION)), {}, means_only=True)
    then, now = (float(own.model.at_means()["fs"][0]) for own in (built, today))
    note = (
        f"An earlier slopedist began this store, and it keeps that release's search, which gives FS {then:.3f} at the "
        f"mean values. A new store would have {now:.3f}, so run the study into one."
    )
    facts = store.document("model")
    if abs(now - then) > _NOTABLE * then and note not in facts["notes"]:
        store.annotate(model=json.dumps(facts | {"notes": [*facts["notes"], note]}))
