"""From a study to the ground that its readings lie in."""

from slopedist._errors import located
from slopedist.assembly._profile import section_profile
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study


def ground_of(study: Study) -> Ground:
    if isinstance(study.model, Infinite):
        return InfiniteGround(study.model)
    assert isinstance(study.model, Section)
    with located(file=study._file):
        return SectionGround(section_profile(study.model))
