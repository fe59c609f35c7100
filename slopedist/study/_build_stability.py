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
from slopedist.geometry._arcs import given_arcs, given_line, pivots
from slopedist.geometry._mesh import Mesh, build_mesh
from slopedist.models._external import ExternalModel
from slopedist.models._finite_element import PICTURES, FiniteElementModel
from slopedist.models._fixed_surfaces import SurfacesModel
from slopedist.models._free_surfaces import FreeModel, choose_starts
from slopedist.models._section import SoilSection
from slopedist.stability._continuum import Continuum
from slopedist.stability._external import Solver
from slopedist.stability._recast import METHODS
from slopedist.stability._search import CircleSet
from slopedist.study._build import Built, Setup, remember
from slopedist.study._section import Section
from slopedist.study._stability import Stability
from slopedist.study._study import Study

_YOUNG = {"si": 1e5, "us": 2e6}


def build_stability(study: Study, section: Section, body: SoilSection, setup: Setup, means_only: bool) -> Built:
    stability = study.stability
    if stability.method == "strength_reduction":
        built = _finite_elements(study, section, body, setup)
    elif stability.method == "external":
        assert stability.timeout and stability.retries is not None
        solver = Solver(solver_command(study), stability.timeout, stability.retries)
        description = {"title": study.title, "units": study.units, "cell_size": study.fields.cell_size}
        model = ExternalModel(body, solver, json.dumps(description | section.model_dump(exclude_none=True), indent=1))
        built = Built(model, body.soil, 60.0, together=1, seats=stability.seats or 0)
    else:
        built = _limit_equilibrium(stability, body, setup, "circles", means_only)
    if (
        stability.method == "bishop"
        or stability.polyline
        or study.reliability.method not in ("importance", "active_learning")
    ):
        return built
    screen = Stability(circle=stability.circle, surfaces=stability.surfaces, slices=stability.slices)
    return replace(built, screen=_limit_equilibrium(screen, body, setup, "screen", means_only).model)


def _limit_equilibrium(stability: Stability, body: SoilSection, setup: Setup, name: str, means_only: bool) -> Built:
    method, profile, lines = body.method(METHODS.index(stability.method)), body.slope.profile, None
    searched, free = not (stability.circle or stability.polyline), stability.search == "noncircular"
    if stability.polyline:
        with located("stability.polyline"):
            lines = given_line(profile, np.subtract(stability.polyline, profile.origin))[None]

    def circles() -> dict[str, Array]:
        if searched and means_only:
            chosen = CircleSet(body.critical_arcs(method.number, stability.surfaces), 1, 0.0)
        elif searched:
            chosen = body.choose_circles(method.number, stability.surfaces)
        else:
            with located("circle" if stability.circle else "polyline"):
                if circle := stability.circle:
                    x, y = np.subtract(circle.center, profile.origin)
                    arcs = given_arcs(profile, x, y, circle.radius)
                else:
                    arcs = pivots(np.asarray(lines))
                if not (driven := method.cut(arcs, lines, given=True).driven).any():
                    raise InputError("the surface misses the slope: nothing drives the soil over it")
            chosen = CircleSet(arcs[driven], 1, 0.0)
        return {key: np.asarray(value) for key, value in vars(chosen).items()}

    with located("stability"):
        kept = remember(setup, name, circles)
    chosen = CircleSet(kept["arcs"], int(kept["likely"]), float(kept["excess"]))
    model, grid = SurfacesModel(body, method, chosen, searched, lines, traced=free), body.slope.elements.grid
    work = len(chosen.arcs) * (stability.slices + (grid.nx + grid.ny) / 2) * (8 if method.rigorous else 1)
    built = Built(
        model, body.soil, 1e-10 * (work + 100 * len(body.slope.elements)), facts={"surfaces": len(chosen.arcs)}
    )
    if free:
        starts = remember(setup, "starts", lambda: {"shapes": choose_starts(model, not means_only)})["shapes"]
        effort = stability.effort or 1.0
        return replace(built, model=FreeModel(model, starts, effort), seconds=0.04 * effort, together=1)
    if chosen.excess > 0.01:
        built.notes.append(
            f"FS on the {len(chosen.arcs):,} circles is about {chosen.excess:.1%} above that of a free search, "
            "which makes Pf too low. Raise stability.surfaces."
        )
    return built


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
        return FiniteElementModel(body, Continuum(mesh, stiffness), dilation, ceiling, study.output.mechanism)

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
