"""The commands. Their docstrings are what --help shows.

Everything heavy is imported inside them, so that --help answers at once. It is imported as late as it can be, so that
a mistake in a study is reported at once too, and so that local workers start while the driver is still loading.
"""

import gc
import io
import json
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from slopedist._errors import RunError
from slopedist._version import __version__
from slopedist.cli._exits import plain_exits
from slopedist.cli._options import (
    AsJson,
    OutputStore,
    Overrides,
    StorePath,
    StudyFile,
    WorkerOptions,
    with_worker_options,
)

if TYPE_CHECKING:
    from slopedist.cluster._dispatch import Workers
    from slopedist.driver._run import Progress
    from slopedist.study._study import Study

# Importing and compiling make millions of objects that last. Python's own 700 spends a sixth of the time on them.
_OBJECTS_BETWEEN_COLLECTIONS = 200_000

app = typer.Typer(
    help="The failure probability of slopes in spatially variable soil.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)


def main() -> None:
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title that the terminal cannot show must not cost the result
    try:
        app(prog_name="slopedist")
    finally:
        gc.freeze()  # collecting the libraries' objects on the way out takes most of a second


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"slopedist {__version__}")
        raise typer.Exit


@app.callback()
def _global_options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass  # the option's own callback does the work


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study is written to NAME.toml.")],
    kind: Annotated[
        str | None,
        typer.Option(help="section (the default), nails, dike, dam, hillside, infinite, planar or function."),
    ] = None,
) -> None:
    """Write a commented example study."""
    with plain_exits() as print_result:
        from slopedist.study._examples import write_example

        files = [str(file) for file in write_example(name, kind)]
        print_result(f"Wrote {' and '.join(files)}. Next: slopedist run {shlex.quote(files[0])}")


@app.command()
def site(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="GEF, BRO-XML, AGS4, SGF, CSV or xlsx.")],
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the readings: .png, .svg or .pdf.")] = None,
    as_json: AsJson = False,
) -> None:
    """List the soundings and the tests that site files hold."""
    with plain_exits() as print_result:
        from slopedist._json import strict_json
        from slopedist.cli._site_text import listing_text
        from slopedist.site._listing import list_files, sounding_facts

        listing = list_files(files)
        if plot:
            from slopedist.report._site import save_soundings

            save_soundings([filed.sounding for filed in listing.soundings], plot)
        soundings = [sounding_facts(filed) for filed in listing.soundings]
        if as_json:
            print_result(strict_json({"soundings": soundings, "warnings": listing.warnings}))
        else:
            print_result(listing_text(soundings, listing.warnings))


@app.command()
def fit(
    file: StudyFile,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="FITTED.toml", help="The new study.")] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Write the study with statistics that are fitted to its measurements, and a page of figures."""
    with plain_exits() as print_result:
        study = _load_study(file, overrides)
        from slopedist._json import strict_json
        from slopedist.cli._site_text import fit_text
        from slopedist.report._fit import fit, page_of

        output = output or Path(f"{file.stem}_fitted.toml")
        result = fit(study, output)
        if as_json:
            found = {"statistics": result.statistics, "measurements": result.measurements, "warnings": result.warnings}
            print_result(strict_json({"study": str(output), "page": str(page_of(output))} | found))
        else:
            print_result(fit_text(result, title=study.title or file.stem, output=output, page=page_of(output)))


@app.command()
def check(
    file: StudyFile,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the section: .png, .svg or .pdf.")] = None,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Validate a study, and find FS, the critical surface and the yield acceleration at the mean values."""
    with plain_exits() as print_result:
        study = _load_study(file, overrides)
        from slopedist.cli._text import check_text
        from slopedist.driver._check import check
        from slopedist.driver._summary import to_json

        result = check(study)
        if plot:
            from slopedist.report._html import save_section

            save_section(study, result, plot)
        if as_json:
            print_result(to_json(result, yield_acceleration=result.yield_acceleration))
        else:
            print_result(check_text(result, title=study.title or file.stem, units=study.units))


@app.command()
@with_worker_options
def run(
    file: StudyFile,
    *,
    output: OutputStore = None,
    worker_options: WorkerOptions,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the failure probability. The same command resumes or extends a run."""
    store = output or _default_store(file)
    with plain_exits(resumable_store=store) as print_result:
        study = _load_study(file, overrides)
        from slopedist.driver._workers import suits_threads

        with _workers_and_progress(store, worker_options, suits_threads(study)) as (workers, progress):
            from slopedist.cli._text import summary_text
            from slopedist.driver._run import drive
            from slopedist.driver._summary import to_json

            summary = drive(study, store, workers, progress)
        if as_json:
            print_result(to_json(summary))
        else:
            print_result(summary_text(summary, title=study.title or file.stem, units=study.units, store=store))


@app.command()
def submit(
    file: StudyFile,
    cluster: Annotated[Path, typer.Option(metavar="FILE", help="A cluster file.")],
    output: OutputStore = None,
    dry_run: Annotated[
        bool, typer.Option("--dry-run", help="Submit nothing: print the job scripts, and the cost from a trial here.")
    ] = False,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Run the driver as a SLURM job of its own, so that you can log out."""
    with plain_exits() as print_result:
        study = _load_study(file, overrides)
        from slopedist._json import strict_json
        from slopedist.cli._text import submission_text
        from slopedist.driver._submit import submit

        store = output or _default_store(file)
        if dry_run:
            typer.echo("Timing a few samples on this machine.", err=True)
        result = submit(study, store=store, cluster=cluster, overrides=overrides or (), dry_run=dry_run)
        print_result(strict_json(result) if as_json else submission_text(result))


@app.command()
def status(
    store: StorePath,
    verify: Annotated[bool, typer.Option("--verify", help="Read every file, and test all checksums.")] = False,
    as_json: AsJson = False,
) -> None:
    """Show a run's progress and its estimate so far, also while it runs."""
    with plain_exits() as print_result:
        from slopedist.cli._text import summary_text
        from slopedist.driver._summary import summarize_store, to_json
        from slopedist.store._lock import is_driven
        from slopedist.store._store import Store

        opened = Store.open(store)
        summary, damage = summarize_store(opened, by_checksum=verify)
        title = opened.attrs["title"] or store.stem
        units = opened.document("study")["units"]
        if as_json:
            print_result(to_json(summary))
        else:
            running = not summary.finished and is_driven(opened.path)
            print_result(summary_text(summary, title=title, units=units, store=store, running=running))
        if damage:
            raise RunError(damage)


@app.command()
@with_worker_options
def sweep(
    file: StudyFile,
    *,
    over: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help="A study value and what it takes in turn.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="SWEEP.zarr", help="The store.")] = None,
    worker_options: WorkerOptions,
    overrides: Overrides = None,
    as_json: AsJson = False,
) -> None:
    """Run a study at every combination of some values, into one dataset. The same command resumes it."""
    store = output or Path(f"{file.stem}_sweep.zarr")
    with plain_exits(resumable_store=store) as print_result:
        study = _load_study(file, overrides)
        with _workers_and_progress(store, worker_options, prefer_threads=False) as (workers, progress):
            from slopedist.cli._text import sweep_text
            from slopedist.driver._summary import to_json
            from slopedist.driver._sweep import describe_point, drive_sweep
            from slopedist.study._load import parse_values

            results = drive_sweep(study, dict(map(parse_values, over)), store, workers, progress)
        if as_json:
            runs = [{"values": point} | json.loads(to_json(summary)) for point, summary in results]
            print_result(json.dumps({"runs": runs}))
        else:
            labelled = [(describe_point(point), summary) for point, summary in results]
            print_result(sweep_text(labelled, title=study.title or file.stem, store=store))


@app.command()
@with_worker_options
def audit(store: StorePath, *, worker_options: WorkerOptions, as_json: AsJson = False) -> None:
    """Find how far the numerical settings and the mechanics move a run's Pf. The same command resumes it."""
    with plain_exits(resumable_store=store) as print_result:
        from slopedist.store._store import Store

        title = Store.open(store).attrs["title"] or store.stem
        with _workers_and_progress(store, worker_options, prefer_threads=False) as (workers, progress):
            from slopedist.cli._text import audit_text
            from slopedist.driver._summary import to_json
            from slopedist.driver.audit._audit import drive_audit

            result = drive_audit(store, workers, progress)
        print_result(to_json(result) if as_json else audit_text(result, title))


@app.command()
def report(
    store: StorePath,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="REPORT.html", help="The file.")] = None,
) -> None:
    """Write a run's report as one HTML file."""
    with plain_exits() as print_result:
        from slopedist.report._html import write_report
        from slopedist.store._store import Store

        name = Store.open(store).path.name.removesuffix(".zarr")
        written = write_report(store, output or Path(f"{name}.html"))
        print_result(f"Wrote {written}")


@app.command()
def export(
    store: StorePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .nc file.")],
) -> None:
    """Write a run or a sweep as CSV or NetCDF."""
    with plain_exits() as print_result:
        from slopedist.report._export import export

        written = export(store, output)
        print_result(f"Wrote {written}")


def _load_study(file: Path, overrides: list[str] | None) -> "Study":
    from slopedist.study._load import load_study, parse_setting

    return load_study(file, dict(map(parse_setting, overrides or ())))


def _default_store(study_file: Path) -> Path:
    return Path(f"{study_file.stem}.zarr")


@contextmanager
def _workers_and_progress(
    store: Path, options: WorkerOptions, prefer_threads: bool
) -> Iterator[tuple["Workers", "Progress"]]:
    """The workers come first, so that they load while the driver does."""
    from slopedist.driver._workers import chosen_workers

    with chosen_workers(store, options.workers, options.cluster, options.scheduler, prefer_threads) as workers:
        from slopedist.cli._progress import progress_display

        with progress_display() as progress:
            yield workers, progress
