"""The commands. Everything heavy is imported inside them, so that --help answers at once."""

import gc
import io
import json
import shlex
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from slopedist._version import __version__
from slopedist.cli._exits import plain_exits

if TYPE_CHECKING:
    from slopedist.study._study import Study

app = typer.Typer(
    help="The failure probability of slopes in spatially variable soil.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
StorePath = Annotated[Path, typer.Argument(metavar="RUN.zarr", help="A run's store.")]
OutputPath = Annotated[
    Path | None, typer.Option("--output", "-o", metavar="RUN.zarr", help="The store; by default named after the study.")
]
Settings = Annotated[
    list[str] | None, typer.Option("--set", metavar="KEY=VALUE", help="Override a study value, as in seed=2.")
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else on standard output.")]
WorkerCount = Annotated[
    int | None,
    typer.Option(min=0, max=1024, metavar="N", help="Local processes; all cores by default, 0 for this one."),
]
ClusterPath = Annotated[Path | None, typer.Option(metavar="FILE", help="A cluster file: workers on SLURM.")]
Address = Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler of your own.")]


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(f"slopedist {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[bool, typer.Option("--version", callback=_show_version, help="Show the version.")] = False,
) -> None:
    pass


def _load(file: Path, settings: list[str] | None) -> "Study":
    from slopedist.study._load import load_study, parse_setting

    return load_study(file, dict(map(parse_setting, settings or ())))


@contextmanager
def _driving(store: Path, count: int | None, cluster: Path | None, scheduler: str | None) -> Iterator[tuple[Any, Any]]:
    """The workers and the progress display. The workers come first, so that they load while the driver does."""
    from slopedist.driver._workers import chosen_workers

    with chosen_workers(store, count, cluster, scheduler) as workers:
        from slopedist.cli._progress import progress_display

        with progress_display() as progress:
            yield workers, progress


@app.command()
def init(
    name: Annotated[str, typer.Argument(metavar="NAME", help="The study is written to NAME.toml.")],
    kind: Annotated[str | None, typer.Option(help="section (the default), infinite, planar or function.")] = None,
) -> None:
    """Write a commented example study."""
    with plain_exits() as out:
        from slopedist.study._examples import write_example

        files = write_example(name, kind)
        out(f"Wrote {' and '.join(map(str, files))}. Next: slopedist run {shlex.quote(str(files[0]))}")


@app.command()
def check(
    file: StudyFile,
    plot: Annotated[Path | None, typer.Option(metavar="FILE", help="Draw the section: .png, .svg or .pdf.")] = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Validate a study, and find FS and the critical surface at the mean values."""
    with plain_exits() as out:
        study = _load(file, settings)
        from slopedist.cli._text import check_text
        from slopedist.driver._check import check
        from slopedist.driver._summary import to_json

        result = check(study)
        if plot:
            from slopedist.report._html import save_section

            save_section(study, result, plot)
        out(to_json(result) if as_json else check_text(result, study.title or file.stem, study.units))


@app.command()
def run(
    file: StudyFile,
    output: OutputPath = None,
    workers: WorkerCount = None,
    cluster: ClusterPath = None,
    scheduler: Address = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Estimate the failure probability. The same command resumes or extends a run."""
    store = output or Path(f"{file.stem}.zarr")
    with plain_exits(resumes=store) as out:
        study = _load(file, settings)
        with _driving(store, workers, cluster, scheduler) as (chosen, progress):
            from slopedist.cli._text import summary_text
            from slopedist.driver._run import drive
            from slopedist.driver._summary import to_json

            summary = drive(study, store, chosen, progress)
        out(to_json(summary) if as_json else summary_text(summary, study.title or file.stem, study.units, store))


@app.command()
def submit(
    file: StudyFile,
    cluster: Annotated[Path, typer.Option(metavar="FILE", help="A cluster file.")],
    output: OutputPath = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Print the job scripts, and submit nothing.")] = False,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Run the driver as a SLURM job of its own, so that you can log out."""
    with plain_exits() as out:
        study = _load(file, settings)
        from slopedist.cli._text import submission_text
        from slopedist.driver._workers import submit

        result = submit(study, output or Path(f"{file.stem}.zarr"), cluster, settings or (), dry_run)
        out(json.dumps(result) if as_json else submission_text(result))


@app.command()
def status(store: StorePath, as_json: AsJson = False) -> None:
    """Show a run's progress and its estimate so far, also while it runs."""
    with plain_exits() as out:
        from slopedist._errors import RunError
        from slopedist.cli._text import summary_text
        from slopedist.driver._summary import summarize_store, to_json
        from slopedist.store._lock import is_driven
        from slopedist.store._store import Store

        opened = Store.open(store)
        summary, damage = summarize_store(opened)
        title, units = opened.attrs["title"] or store.stem, opened.document("study")["units"]
        out(to_json(summary) if as_json else summary_text(summary, title, units, store, is_driven(opened.path)))
        if damage:
            raise RunError(damage)


@app.command()
def sweep(
    file: StudyFile,
    over: Annotated[list[str], typer.Option(metavar="KEY=A,B,C", help="A study value and what it takes in turn.")],
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="SWEEP.zarr", help="The store.")] = None,
    workers: WorkerCount = None,
    cluster: ClusterPath = None,
    scheduler: Address = None,
    settings: Settings = None,
    as_json: AsJson = False,
) -> None:
    """Run a study at every combination of some values, into one dataset. The same command resumes it."""
    store = output or Path(f"{file.stem}_sweep.zarr")
    with plain_exits(resumes=store) as out:
        study = _load(file, settings)
        with _driving(store, workers, cluster, scheduler) as (chosen, progress):
            from slopedist.cli._text import sweep_text
            from slopedist.driver._summary import to_json
            from slopedist.driver._sweep import describe, drive_sweep
            from slopedist.study._load import parse_values

            results = drive_sweep(study, dict(map(parse_values, over)), store, chosen, progress)
        if as_json:
            out(json.dumps({"runs": [{"values": point} | json.loads(to_json(s)) for point, s in results]}))
        else:
            out(sweep_text([(describe(point), s) for point, s in results], study.title or file.stem, store))


@app.command()
def report(
    store: StorePath,
    output: Annotated[Path | None, typer.Option("--output", "-o", metavar="REPORT.html", help="The file.")] = None,
) -> None:
    """Write a run's report as one HTML file."""
    with plain_exits() as out:
        from slopedist.report._html import write_report
        from slopedist.store._store import Store

        name = Store.open(store).path.name.removesuffix(".zarr")
        out(f"Wrote {write_report(store, output or Path(f'{name}.html'))}")


@app.command()
def export(
    store: StorePath,
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help="A .csv or .nc file.")],
) -> None:
    """Write a run or a sweep as CSV or NetCDF."""
    with plain_exits() as out:
        from slopedist.report._export import export

        out(f"Wrote {export(store, output)}")


def main() -> None:
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # a title that the terminal cannot show must not cost the result
    try:
        app(prog_name="slopedist")
    finally:
        gc.freeze()  # collecting the libraries' objects on the way out takes most of a second
