"""From a study to the ground that its readings lie in."""

from slopedist._errors import located
from slopedist.assembly._profile import section_profile
from slopedist.geometry._profile import Profile
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study


def ground_of(study: Study) -> Ground:
    if isinstance(study.model, Infinite):
        return InfiniteGround(study.model)
    assert isinstance(study.model, Section)
    with located(file=study._file):
        return section_ground(study.model, section_profile(study.model))


def section_ground(section: Section, profile: Profile) -> SectionGround:
    """Soundings were made before any drawdown. The flow depends on them, so a straight line stands in for it."""
    if section.seepage is None and section.drawdown_to is None:
        return SectionGround(profile)
    at_rest: dict[str, object] = {"drawdown_to": None}
    if section.seepage:
        from slopedist.assembly._open_water import straight_water_table

        at_rest |= {"seepage": None, "water_table": straight_water_table(section), "water_table_shift": None}
    return SectionGround(profile, section_profile(section.model_copy(update=at_rest)))
