"""From a section's soil and the stability table to its model."""

import hashlib
import json
import os
import shutil
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from slopedist._errors import InputError, located
from slopedist._seams import Array
from slopedist.assembly._built import Built, Setup, remember
from slopedist.assembly._search import Searched, build_given
from slopedist.geometry._mesh import Mesh, build_mesh
from slopedist.models._external import ExternalModel
from slopedist.models._finite_element import PICTURES, FiniteElementModel
from slopedist.models._section import SoilSection
from slopedist.stability.external._solver import Solver
from slopedist.stability.finite_elements._continuum import Continuum
from slopedist.study._section import Section
from slopedist.study._stability import Stability
from slopedist.study._study import Study

_YOUNG = {"si": 1e5, "us": 2e6}
_LIMITS = {"min_depth", "entry", "exit", "lowest_point"}


def build_stability(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    if stability.method == "strength_reduction":
        built = _finite_elements(study, section, body, setup)
    elif stability.method == "external":
        assert stability.timeout and stability.retries is not None
        solver = Solver(solver_command(study), stability.timeout, stability.retries)
        description = {"title": study.title, "units": study.units, "cell_size": study.fields.cell_size}
        description |= stability.model_dump(include=_LIMITS, exclude_none=True)
        model = ExternalModel(body, solver, json.dumps(description | section.model_dump(exclude_none=True), indent=1))
        built = Built(model, body.soil, 60.0, together=1, seats=stability.seats or 0)
    elif stability.circle or stability.polyline:
        built = build_given(stability, body, setup, "circles")
    else:
        searched = Searched(stability, body, setup, "circles", means_only)
        built = searched.build()
        if study._revision > 1:
            built.notes.extend(searched.notes(section, study.units))
    if (
        stability.method == "bishop"
        or stability.polyline
        or study.reliability.method not in ("importance", "active_learning")
    ):
        return built
    shared = stability.model_dump(include={"circle", "surfaces", "slices", "composite", *_LIMITS})
    screen = Stability(**shared)
    if screen.circle:
        return replace(built, screen=build_given(screen, body, setup, "screen").model)
    return replace(built, screen=Searched(screen, body, setup, "screen", means_only).build().model)


def _finite_elements(study: Study, section: Section, body: SoilSection, setup: Setup) -> Built:
    stability, profile = study.stability, body.slope.profile
    assert stability.elements and stability.max_iterations
    if section.tension_crack and section.tension_crack.depth:
        raise InputError(
            "strength reduction cannot model a tension crack; remove it, or use limit equilibrium",
            "model.tension_crack",
        )
    stiffness = np.array(
        [(layer.youngs_modulus or _YOUNG[study.units], layer.poissons_ratio) for layer in section.layers]
    )
    angles = [layer.dilation_angle for layer in section.layers]
    dilation = np.array([1e9 if angle is None else np.tan(np.radians(angle)) for angle in angles])
    count, ceiling = stability.elements, stability.max_iterations

    def on(mesh: Mesh, ceiling: int) -> FiniteElementModel:
        continuum = Continuum(mesh, stiffness)
        return FiniteElementModel(
            body, continuum, dilation, ceiling, stability.min_depth or 0.0, study.output.mechanism
        )

    def mesh() -> dict[str, Array]:
        """A coarse mesh shows where the soil shears, and the final one is finest there."""
        return build_mesh(profile, count, on(build_mesh(profile, min(count, 800)), 400).strains())._asdict()

    with located("stability"):
        model = on(Mesh(**remember(setup, "mesh", mesh)), ceiling)
    size = len(model.continuum.mesh.layer)
    return Built(
        model, body.soil, 2e-5 * size + 0.01, facts={"elements": size}, pictures=PICTURES * study.output.mechanism
    )


def solver_command(study: Study) -> list[str]:
    """The external command, with its placeholders filled in and its program's path made absolute."""
    parts = [
        part.replace("{study}", str(study._folder)).replace("{python}", sys.executable)
        for part in study.stability.command or ()
    ]
    return [str(study._folder / Path(parts[0]).expanduser()) if os.sep in parts[0] else parts[0], *parts[1:]]


def solver_digest(study: Study) -> str:
    """Check that the command can run here. The digest is of the files in the study's folder that it names."""
    command, digest = solver_command(study), hashlib.sha256()
    if not shutil.which(command[0]):
        raise InputError(f"there is no program {command[0]}, or it may not be run", "stability.command", study._file)
    for given, part in zip(study.stability.command or (), command, strict=True):
        if not os.path.isabs(part) and os.path.isfile(study._folder / part) and part != command[0]:
            cause = f'the solver runs in a scratch folder, so write "{{study}}/{part}" for this file'
            raise InputError(cause, "stability.command", study._file)
        if not os.path.isabs(given) and "{python}" not in given and os.path.isabs(part) and os.path.isfile(part):
            with open(part, "rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    return digest.hexdigest()[:16]
