"""Settling a study's defaults, and building its model."""

from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from slopedist._errors import located
from slopedist._units import WATER_UNIT_WEIGHT
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._callable import code_digest, load_function
from slopedist.assembly._external import solver_digest
from slopedist.assembly._other_models import build_function, build_infinite, build_planar
from slopedist.assembly._section import (
    build_section,
    default_cell_size,
    default_generator,
    default_min_depth,
    section_profile,
)
from slopedist.site._ground import Ground, InfiniteGround, SectionGround
from slopedist.site._measurements import measurements_digest
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._unit_slips import unit_slips


def resolve(study: Study) -> Study:
    """The same study with every default that depends on other values written out."""
    model, fields = study.model, study.fields
    defaults: dict[str, dict[str, Any]] = {"reliability": study.reliability._defaults()}
    if not isinstance(model, Function):
        defaults["model"] = {"water_unit_weight": WATER_UNIT_WEIGHT[study.units]}
    if isinstance(model, Section | Infinite):
        # Measurements take away the variance of the leading terms, so the rest matters more.
        variance = None if fields.terms else 0.9999 if fields.measurements else 0.999
        defaults["fields"] = {"variance": variance, "generator": "karhunen_loeve"}
        defaults["fields"]["conditioning"] = "kriging" if fields.measurements else None
    if isinstance(model, Section):
        size = fields.cell_size or default_cell_size(model)
        defaults["fields"] |= {"cell_size": size, "generator": default_generator(model, size)}
        defaults["stability"] = study.stability._defaults()
        if study._revision > 1:
            with located(file=study._file):
                min_depth = default_min_depth(model, study.units)
            defaults["stability"] |= study.stability._search_defaults(min_depth)
    tables = {key: getattr(study, key) for key in defaults}
    changes = {
        key: table.model_copy(update={name: v for name, v in defaults[key].items() if getattr(table, name) is None})
        for key, table in tables.items()
    }
    return study.model_copy(update=changes)


def build(study: Study, setup: Setup, means_only: bool = False) -> Built:
    """Build a resolved study's model, from what ``setup`` holds; what it lacks is added to it.

    With ``means_only`` the model need only be right at the mean values. None of the user's code runs here.
    """
    with located(file=study._file), threadpool_limits(1):  # eigenvectors vary with the number of threads
        match study.model:
            case Infinite():
                built = build_infinite(study, study.model, setup)
            case Planar():
                built = build_planar(study, study.model)
            case Function():
                built = build_function(study, study.model)
            case _:
                built = build_section(study, study.model, setup, means_only)
    built = replace(built, notes=unit_slips(study) + built.notes)
    return replace(built, facts=built.facts | {"dimension": built.model.dimension})


def outside_inputs(study: Study) -> dict[str, str]:
    """Check what the study refers to outside itself, and give a digest of each by its key."""
    digests = {}
    if study.fields.measurements:
        digests["fields.measurements"] = measurements_digest(study, _ground(study))
    if isinstance(study.model, Function):
        load_function(study.model, study._folder, study._file)
        digests["model.callable"] = code_digest(study.model, study._folder)
    if study.stability.method == "external":
        digests["stability.command"] = solver_digest(study)
    return digests


def _ground(study: Study) -> Ground:
    if isinstance(study.model, Infinite):
        return InfiniteGround(study.model)
    assert isinstance(study.model, Section)
    with located(file=study._file):
        return SectionGround(section_profile(study.model))
