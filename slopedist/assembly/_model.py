"""From a study to its model. This is the way into the folder.

The readers of site files are slow to import, so in this folder they are imported only for a study that has such files.
"""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from slopedist._errors import located
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._callable import code_digest, load_function
from slopedist.assembly._external import solver_digest
from slopedist.assembly._ground import ground_of
from slopedist.assembly._infinite import build_infinite
from slopedist.assembly._other_models import build_function, build_planar
from slopedist.assembly._section import build_section
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._section import Section
from slopedist.study._study import Study
from slopedist.study._unit_slips import unit_slips


def build(study: Study, setup: Setup, means_only: bool = False) -> Built:
    """Build a resolved study's model, from what ``setup`` holds; what it lacks is added to it.

    With ``means_only`` the model need only be right at the mean values. None of the user's code runs here.
    """
    # Eigenvectors vary with the number of threads.
    with located(file=study._file), threadpool_limits(1):
        match study.model:
            case Section():
                built = build_section(study, study.model, setup, means_only)
            case Infinite():
                built = build_infinite(study, study.model, setup)
            case Planar():
                built = build_planar(study, study.model)
            case Function():
                built = build_function(study, study.model)
    notes = unit_slips(study) + built.notes
    facts = built.facts | {"dimension": built.model.dimension}
    return replace(built, notes=notes, facts=facts)


def outside_inputs(study: Study) -> dict[str, str]:
    """Check what the study refers to outside itself, and give a digest of each by its key."""
    digests: dict[str, str] = {}
    if study.fields.measurements:
        from slopedist.site._measurements import measurement_digests

        digests |= measurement_digests(study, ground_of(study))
    if isinstance(study.model, Section) and isinstance(study.model.pore_pressures, str):
        from slopedist.site._pore_pressures import pore_pressure_digest

        digests["model.pore_pressures"] = pore_pressure_digest(study)
    if isinstance(study.model, Section | Infinite) and study.model.rain and isinstance(study.model.rain.depths, str):
        from slopedist.site._rain import gauge_digest

        digests["model.rain"] = gauge_digest(study)
    if isinstance(study.model, Function):
        load_function(study.model, study._folder, study._file)
        digests["model.callable"] = code_digest(study.model, study._folder)
    if study.stability.method == "external":
        digests["stability.command"] = solver_digest(study)
    return digests
