"""From a section's soil to a model whose FS comes from the user's own solver."""

import hashlib
import os
import shutil
import sys
from pathlib import Path

from slopedist._errors import InputError
from slopedist.assembly._actions import SectionActions
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._pore_pressures import PORE_POINTS
from slopedist.models._external import ExternalModel
from slopedist.models._section import SoilSection
from slopedist.stability.external._solver import Solver
from slopedist.study._section import Section
from slopedist.study._stability import SEARCH_LIMITS
from slopedist.study._study import Study

_SECONDS = 60.0  # a guess at one run of the solver, long enough to give each sample a block of its own
_DIGEST_LENGTH = 16


def build_external(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    assert stability.timeout and stability.retries is not None
    if section.seepage and section.drawdown_to is not None:
        raise InputError("an external solver is given one state of seepage, not two; remove it", "model.drawdown_to")
    solver = Solver(_command(study), stability.timeout, stability.retries)
    description = {
        "title": study.title,
        "units": study.units,
        "cell_size": study.fields.cell_size,
        **stability.model_dump(include=SEARCH_LIMITS, exclude_none=True),
        **section.model_dump(mode="json", exclude_none=True),
    }
    if section.pore_pressures is not None:
        description["pore_pressures"] = setup[PORE_POINTS].tolist()
    model = ExternalModel(body, solver, description, SectionActions(section).keys)
    return Built(model, body.soil, _SECONDS, together=1, seats=stability.seats or 0)


def solver_digest(study: Study) -> str:
    """Check that the command can run here. The digest is of the files in the study's folder that it names."""
    command = _command(study)
    program = command[0]
    if not shutil.which(program):
        raise InputError(f"there is no program {program}, or it may not be run", "stability.command", study._file)
    digest = hashlib.sha256()
    for written, argument in zip(study.stability.command or (), command, strict=True):
        if not os.path.isabs(argument) and os.path.isfile(study._folder / argument) and argument != program:
            cause = f'the solver runs in a scratch folder, so write "{{study}}/{argument}" for this file'
            raise InputError(cause, "stability.command", study._file)
        is_in_study_folder = os.path.isabs(argument) and not os.path.isabs(written) and "{python}" not in written
        if is_in_study_folder and os.path.isfile(argument):
            with open(argument, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:_DIGEST_LENGTH]


def _command(study: Study) -> list[str]:
    """The solver's command, with its placeholders filled in and its program's path made absolute."""
    program, *arguments = (
        part.replace("{study}", str(study._folder)).replace("{python}", sys.executable)
        for part in study.stability.command or ()
    )
    if os.sep in program:
        program = str(study._folder / Path(program).expanduser())
    return [program, *arguments]
