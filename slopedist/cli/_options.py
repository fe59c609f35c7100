"""The arguments and options that several commands take. Each is declared here, once."""

import inspect
from collections.abc import Callable
from dataclasses import dataclass
from functools import wraps
from pathlib import Path
from typing import Annotated, Any

import typer

StudyFile = Annotated[Path, typer.Argument(metavar="STUDY", help="A study file (TOML).")]
StorePath = Annotated[Path, typer.Argument(metavar="RUN.zarr", help="A run's store.")]
OutputStore = Annotated[
    Path | None,
    typer.Option("--output", "-o", metavar="RUN.zarr", help="The store; by default named after the study."),
]
Overrides = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Override a study value, as in seed=2."),
]
AsJson = Annotated[bool, typer.Option("--json", help="Print one JSON object, and nothing else on standard output.")]


@dataclass(frozen=True)
class WorkerOptions:
    """Where a command's work is done. Each field is an option, of which a user may give one."""

    workers: Annotated[
        int | None,
        typer.Option(min=0, max=1024, metavar="N", help="Local processes; 0 for this one. By default all cores work."),
    ] = None
    cluster: Annotated[Path | None, typer.Option(metavar="FILE", help="A cluster file: workers on SLURM.")] = None
    scheduler: Annotated[str | None, typer.Option(metavar="ADDRESS", help="A Dask scheduler of your own.")] = None


def with_worker_options(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the options of WorkerOptions, which it receives together as its parameter ``worker_options``.

    Typer has no groups of options, and reads a command's from its signature. So it is shown a signature in which the
    fields take that parameter's place.
    """
    fields = inspect.signature(WorkerOptions).parameters
    parameters: list[inspect.Parameter] = []
    for name, parameter in inspect.signature(command).parameters.items():
        if name == "worker_options":
            parameters.extend(field.replace(kind=parameter.kind) for field in fields.values())
        else:
            parameters.append(parameter)

    @wraps(command)
    def expanded(**arguments: Any) -> None:
        worker_options = WorkerOptions(**{name: arguments.pop(name) for name in fields})
        command(worker_options=worker_options, **arguments)

    expanded.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
    return expanded
