"""Going on with a store that an earlier release began.

The format says how a store is laid out. The revision says how its samples are drawn, and which corrections they
have. A store keeps the revision that it began with, and is continued only if this release computes the same
samples for it.
"""

import json
from functools import lru_cache

from slopedist._errors import InputError
from slopedist.assembly._built import Built
from slopedist.assembly._defaults import resolve
from slopedist.assembly._model import build
from slopedist.assembly._profile import has_closed_films
from slopedist.assembly._trends import trends_of
from slopedist.store._locked import LockedStore
from slopedist.store._store import Store
from slopedist.study._section import Section
from slopedist.study._study import LAST_CORRECTED, REVISION, Study

FIRST_REVISION = 1  # of a store that names none

_NOTABLE_FS_CHANGE = 0.02  # The share of FS by which an old search must differ from today's to deserve a warning.


def revision_of(store: Store) -> int:
    return int(store.document("model").get("revision", FIRST_REVISION))


def stored_study(store: Store) -> Study:
    """The resolved study that a store holds, at the store's revision."""
    return at_revision(Study.model_validate(store.document("study")), revision_of(store))


def at_revision(study: Study, revision: int) -> Study:
    """The study as a store of that revision holds it. Revision 1 has no key for ``composite = false``."""
    revised = study.model_copy()
    if revision == FIRST_REVISION and study.stability.composite is False:
        stability = study.stability.model_copy(update={"composite": None})
        revised = study.model_copy(update={"stability": stability})
    revised._revision = revision
    return revised


def require_uncorrected(study: Study, file: str) -> None:
    """Refuse to mix corrected samples with those of a store. The study is at the store's revision."""
    if study._revision > REVISION:
        raise InputError("a later slopedist began this store, and is needed to continue it", file=file)
    if corrections := _corrections(study):
        raise InputError(
            "an earlier slopedist began this store, and a correction since then changes its samples: "
            f"{'; '.join(corrections)}. It still opens, but cannot be extended; run the study into a new store",
            file=file,
        )


@lru_cache(maxsize=8)  # A run that shows its progress asks many times a second.
def correction_warnings(study_json: str, revision: int) -> tuple[str, ...]:
    """A warning for the summary of a store whose samples a correction would change, or none."""
    study = at_revision(Study.model_validate(json.loads(study_json)), revision)
    corrections = _corrections(study)
    if not corrections:
        return ()
    warning = (
        f"An earlier slopedist made this store, and its results may be wrong: {'; '.join(corrections)}. "
        "Run the study into a new store."
    )
    return (warning,)


def _corrections(study: Study) -> list[str]:
    """The corrections since the study's revision that change its samples."""
    section = study.model
    if study._revision >= LAST_CORRECTED or not isinstance(section, Section):
        return []
    corrections = []
    if any(trends_of(section)):
        corrections.append("a depth trend is now taken where the soil shears, not at the centre of a cell")
    if has_closed_films(section, study.units):
        corrections.append("gaps and films between layers are now closed")
    if study.stability.method in ("spencer", "morgenstern_price"):
        corrections.append(
            "roots that rest on tension or reversed shear are now refused, and a crack forms where there is no root"
        )
    if study.stability.search == "noncircular":
        corrections.append("the non-circular search now finds lower surfaces")
    return corrections


def warn_of_old_search(study: Study, store: LockedStore, built: Built) -> None:
    """A store keeps its circles, or its mesh. Note in it if a new store would have another FS at the mean values."""
    if study._revision >= LAST_CORRECTED or not _searches(study):
        return
    built_today = build(resolve(at_revision(study, REVISION)), {}, means_only=True)
    old_fs = _fs_at_means(built)
    new_fs = _fs_at_means(built_today)
    note = (
        f"An earlier slopedist began this store, and it keeps that release's search, which gives FS {old_fs:.3f} at "
        f"the mean values. A new store would have {new_fs:.3f}, so run the study into one."
    )
    facts = store.document("model")
    is_notable = abs(new_fs - old_fs) > _NOTABLE_FS_CHANGE * old_fs
    if is_notable and note not in facts["notes"]:
        facts["notes"].append(note)
        store.annotate(model=json.dumps(facts))


def _searches(study: Study) -> bool:
    """Whether slopedist itself looks for the critical surface of a section."""
    stability = study.stability
    has_given_surface = stability.circle or stability.polyline
    return isinstance(study.model, Section) and not has_given_surface and stability.method != "external"


def _fs_at_means(built: Built) -> float:
    return float(built.model.at_means()["fs"][0])
