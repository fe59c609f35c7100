"""Auditing a finished run: each check in turn, on one set of workers."""

import logging
import os
import shutil
import time
from contextlib import ExitStack
from dataclasses import asdict
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from slopedist._errors import InputError, RunError, located
from slopedist._seams import Array
from slopedist.assembly._audit import AuditEstimator
from slopedist.assembly._built import Built, Setup
from slopedist.assembly._finite_elements import NOTABLE_MESH_ERROR
from slopedist.assembly._model import build
from slopedist.cluster._dispatch import Workers, shared_workers
from slopedist.driver._new_store import plan_store
from slopedist.driver._rebuilder import Rebuilder
from slopedist.driver._record import OpenRun, is_free
from slopedist.driver._revisions import require_uncorrected, stored_study
from slopedist.driver._run import Progress, client_workers, no_progress, run_estimator
from slopedist.driver._summary import Summary, summarize_store
from slopedist.driver.audit._advice import Comparison, Finding
from slopedist.driver.audit._checks import BOUNDS, Variant, study_of, variants_of
from slopedist.driver.audit._result import Audit
from slopedist.driver.audit._samples import audited_samples
from slopedist.store._audit import check_path, locked_audit, write_audit
from slopedist.store._locked import create, locked
from slopedist.store._store import Store
from slopedist.study._study import Study

if TYPE_CHECKING:
    import distributed

_log = logging.getLogger("slopedist")

# What a check takes from a setup, by the starts of the arrays' names.
_OF_FILES = ("measurements_", "pore_", "rain_")  # always, so that the study's files are not needed
_OF_SOIL = ("layer", "condition")  # if it has the same soil
_OF_MESH = ("mesh_",)  # from one bound to the other

_UNFINISHED = "The audit has not finished; run it again to resume."


def audit(store: str | os.PathLike[str], *, client: "distributed.Client | None" = None) -> Audit:
    """Find how far the numerical settings and the mechanics move the probability of failure (Pf) of a finished run.

    The few samples that matter are evaluated again: with more circles, finer cells, all the terms or a finer mesh,
    and by the other methods. The result is kept in the store, and shows in its report. The same call resumes an audit.

    Parameters
    ----------
    store : path
        The store of a section or an infinite slope. The study's own files are not needed.
    client : distributed.Client, optional
        With a Dask client the work goes to its workers, as in `run`.

    Returns
    -------
    Audit
        Pf under each check, and which setting to change.

    Raises
    ------
    InputError
        If this is not the store of a finished run, if it is in use, or if its model has nothing to check.
    RunError
        If the store is damaged, or the audit cannot go on. What was computed before is kept.

    Examples
    --------
    >>> import slopedist as sd
    >>> clay = sd.Layer(
    ...     unit_weight=18,
    ...     cohesion=sd.Uncertain(distribution="lognormal", mean=30, cov=0.3),
    ...     autocorrelation=sd.Autocorrelation(kind="gaussian", scale_of_fluctuation=1),
    ... )
    >>> run = sd.run(sd.Study(model=sd.Infinite(angle=15, depth=4, layers=[clay])), "clay.zarr")
    >>> sd.audit("clay.zarr").advice
    'No setting needs to change.'
    """
    return drive_audit(store, client_workers(client), no_progress)


def drive_audit(path: str | os.PathLike[str], workers: Workers, progress: Progress) -> Audit:
    """Make each check in turn, and write the result again after each."""
    store = Store.open(path)
    with located(file=os.fspath(path)):
        auditor = _Auditor(store, _finished_summary(store))
    with locked_audit(store.path), ExitStack() as stack:
        workers = shared_workers(workers, stack)
        for number, variant in enumerate(auditor.variants, 1):
            _log.info("Check %d of %d: %s", number, len(auditor.variants), variant.name)
            auditor.check(variant, workers, progress)
            result = auditor.result(is_finished=number == len(auditor.variants))
            write_audit(store.path, asdict(result) | {"evaluations": auditor.summary.evaluations})
    return result


def _finished_summary(store: Store) -> Summary:
    summary, damage = summarize_store(store)
    if damage:
        raise RunError(damage)
    if not summary.finished:
        raise InputError("this run has not finished; run its study again, and then audit it")
    return summary


class _Auditor:
    def __init__(self, store: Store, summary: Summary) -> None:
        self.summary = summary
        self._store = store
        self._study = stored_study(store)
        self.variants = self._variants()
        self._samples = audited_samples(xr.open_zarr(store.path), summary)
        self._rebuilder = Rebuilder(store)
        self._sample_normals = cache(self._rebuilder.normals_of)  # The checks choose many of the same samples.
        self._setup = store.setup()
        self._mesh = _part_of(self._setup, _OF_MESH) if "mesh_error" in self._setup else {}
        self._findings: dict[str, Finding] = {}
        self._summaries: dict[str, Summary] = {}
        self._warnings: list[str] = []

    def _variants(self) -> list[Variant]:
        study = self._study
        if study.model.kind not in ("section", "infinite"):
            raise InputError(f'a model of kind "{study.model.kind}" has no numerical settings to audit')
        if not self.summary.dimension:
            raise InputError("nothing in this study is uncertain, so it has no Pf to audit")
        require_uncorrected(study, file="")
        variants = variants_of(study, self._store.document("model"))
        if not variants:
            raise InputError("this slope is solved in closed form, and has no numerical settings to audit")
        return variants

    def check(self, variant: Variant, workers: Workers, progress: Progress) -> None:
        """A check whose study cannot be built is left out, with a warning."""
        began = time.monotonic()
        path = check_path(self._store.path, variant.name)
        try:
            study = study_of(self._study, variant)
            is_new = not _holds(path, study)
            setup = self._inherited(study, variant) if is_new else Store.open(path).setup()
            built = build(study, setup)
        except InputError as error:
            cause = str(error).partition("; ")[0]  # What follows is advice for a study that asks for this.
            self._warnings.append(f"{variant.name} was not checked: {cause}.")
            return
        if variant.name in BOUNDS:
            self._mesh = _part_of(setup, _OF_MESH)
        estimator = AuditEstimator(study, built, self._rebuilder.built, self._samples, self._normals_of)
        if is_new:
            shutil.rmtree(path, ignore_errors=True)
            create(plan_store(estimator, self._store.document("model")["inputs"], path), built.shared_arrays, setup)
        with locked(path) as store:
            summary = run_estimator(OpenRun(study, store, built), estimator, workers, progress, began, path)
        self._summaries[variant.name] = summary
        self._findings[variant.name] = Finding(variant, estimator.result)
        self._warnings += _check_warnings(variant, built, summary)

    def result(self, is_finished: bool) -> Audit:
        is_complete = len(self._findings) == len(self.variants)
        comparison = Comparison(self.summary.pf, self._study.stability.method, self._findings, is_complete)
        return Audit(
            pf=self.summary.pf,
            pf_interval=self.summary.pf_interval,
            checks=tuple(_figures(finding, self._summaries[name]) for name, finding in self._findings.items()),
            bracket=comparison.bracket,
            advice=comparison.advice if is_finished else _UNFINISHED,
            warnings=(*self._warnings, *comparison.warnings),
        )

    def _normals_of(self, numbers: Array) -> Array:
        return np.vstack([self._sample_normals(number) for number in numbers.tolist()])

    def _inherited(self, study: Study, variant: Variant) -> Setup:
        setup = _part_of(self._setup, _OF_FILES)
        if study.model == self._study.model and study.fields == self._study.fields:
            setup |= _part_of(self._setup, _OF_SOIL)
        if variant.name in BOUNDS:
            setup |= self._mesh
        return setup


def _holds(path: Path, study: Study) -> bool:
    """Whether a store of this very study is there."""
    return not is_free(path) and stored_study(Store.open(path)) == study


def _part_of(setup: Setup, starts: tuple[str, ...]) -> Setup:
    return {name: array for name, array in setup.items() if name.startswith(starts)}


def _figures(finding: Finding, summary: Summary) -> dict[str, Any]:
    return {
        "name": finding.variant.name,
        "settings": finding.variant.shown,
        "pf": finding.result.pf,
        "pf_interval": finding.result.interval,
        "fs_ratio": finding.result.fs_ratio,
        "evaluations": summary.evaluations,
        "unsolved": summary.unsolved,
    }


def _check_warnings(variant: Variant, built: Built, summary: Summary) -> list[str]:
    warnings = []
    if summary.unsolved:
        warnings.append(f"In {variant.name}, {summary.unsolved:,} of the samples did not solve, and count as failures.")
    if not summary.converged:
        warnings.append(f"{variant.name} differs too much from the run for so few samples, so its Pf is rough.")
    if built.facts.get("mesh_error", 0) > NOTABLE_MESH_ERROR:
        warnings.append(f"In {variant.name} the mesh has not settled: FS may be {built.facts['mesh_error']:.1%} wrong.")
    return warnings
