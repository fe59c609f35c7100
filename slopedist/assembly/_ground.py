"""From a study to the ground that its readings lie in. This loads no solver, so a fit starts quickly."""

import numpy as np

from slopedist._errors import located
from slopedist.assembly._profile import section_profile
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.site._readings import Measurements
from slopedist.study._other_models import Infinite
from slopedist.study._section import Section
from slopedist.study._study import Study


def ground_of(study: Study) -> Ground:
    if isinstance(study.model, Infinite):
        return InfiniteGround(study.model)
    assert isinstance(study.model, Section)
    with located(file=study._file):
        return SectionGround(section_profile(study.model))


def with_level_and_depth(table: Measurements, ground: Ground) -> Measurements:
    """Each reading is given one of the two, and the ground gives the other."""
    ground_level = ground.level(table.x)
    return table._replace(
        y=np.where(np.isnan(table.y), ground_level - table.depth, table.y),
        depth=np.where(np.isnan(table.depth), ground_level - table.y, table.depth),
    )
