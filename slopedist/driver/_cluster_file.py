"""The cluster file: its keys, and how it is read."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.cluster._settings import ClusterSettings
from slopedist.cluster._slurm import parse_walltime
from slopedist.study._keys import describe
from slopedist.study._load import load_table
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Whole

_KEYS_OF_AN_ALLOCATION = {"kind", "interface", "host", "tls", "dashboard"}
_FROM_DASK = "from Dask's configuration"


def _require_word(text: str) -> str:
    """Refuse what a job script would not read as one word, or would take for an option."""
    if not re.fullmatch(r"[\w.,:@+/][\w.,:@+/-]*", text):
        raise ValueError(f"must be one word, without spaces or quotes, not {text!r}")
    return text


def _require_memory(text: Any) -> str:
    from dask.utils import parse_bytes

    is_amount = isinstance(text, str) and re.fullmatch(r"\d+(\.\d+)? ?[MGT](i?B)?", text, re.IGNORECASE)
    if not is_amount or parse_bytes(text) == 0:
        raise ValueError(f'must be an amount with its unit, such as "8GB", not {text!r}')
    return text


def _walltime_as_text(value: Any) -> str:
    text = str(value)  # TOML's bare 01:30:00, and a number of minutes, both read rightly as text.
    if not parse_walltime(text):
        raise ValueError(f'must be a time as sbatch takes it, such as "01:30:00" or "2-00:00:00", not {value!r}')
    return text


def _one_or_more_lines(lines: Any) -> Any:
    return [lines] if isinstance(lines, str) else lines


_Word = Annotated[str, AfterValidator(_require_word)]
_Memory = Annotated[str, BeforeValidator(_require_memory)]
_Walltime = Annotated[str, BeforeValidator(_walltime_as_text, json_schema_input_type=str | int)]
_Lines = Annotated[tuple[str, ...], BeforeValidator(_one_or_more_lines, json_schema_input_type=str | tuple[str, ...])]


class ClusterFile(Table):
    """Where and how the workers of a run start under SLURM."""

    kind: Annotated[
        Literal["slurm", "allocation"],
        AnySpelling,
        describe("Whether the workers are SLURM jobs, or the tasks of one allocation, as in ``allocation.sbatch``."),
    ] = "slurm"
    jobs: Annotated[Whole, Field(ge=1, le=10_000), describe("The number of worker jobs to keep in the queue.")] = 1
    cores: Annotated[
        Annotated[Whole, Field(ge=1, le=4096)] | None,
        describe("The cores of each job. It runs a worker on each.", default_rule=_FROM_DASK),
    ] = None
    memory: Annotated[
        _Memory | None,
        describe('The memory of each job, such as ``"8GB"``. Allow 1 GB for each core.', default_rule=_FROM_DASK),
    ] = None
    walltime: Annotated[
        _Walltime | None,
        describe('The time limit of each job, as sbatch takes it, such as ``"01:30:00"``.', default_rule=_FROM_DASK),
    ] = None
    queue: Annotated[_Word | None, describe("SLURM's partition.", default_rule=_FROM_DASK)] = None
    account: Annotated[_Word | None, describe("The account that the jobs are charged to.", default_rule=_FROM_DASK)] = (
        None
    )
    interface: Annotated[
        _Word | None,
        describe('The network for Dask, such as ``"ib0"``.', default_rule=_FROM_DASK),
    ] = None
    host: Annotated[
        _Word | None,
        describe(
            "The driver's address, in place of ``interface``. With a loopback host, the workers keep to loopback too."
        ),
    ] = None
    setup: Annotated[_Lines, describe("Shell lines for the start of each job.", default_rule=_FROM_DASK)] = ()
    driver_walltime: Annotated[
        _Walltime | None,
        describe("The time limit of the driver's job, for ``submit``.", default_rule="``walltime``"),
    ] = None
    driver_memory: Annotated[_Memory, describe("The memory of the driver's job, for ``submit``.")] = "4GB"
    tls: Annotated[StrictBool, describe("Whether connections use TLS.")] = True
    dashboard: Annotated[
        _Word | None,
        describe("An address for Dask's dashboard, which needs bokeh and has no password."),
    ] = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("interface", "host")
        job_keys = self.model_fields_set - _KEYS_OF_AN_ALLOCATION
        if self.kind == "allocation" and job_keys:
            raise InputError("in an allocation this is set by your sbatch script, not here", min(job_keys))
        return self


def load_cluster_settings(file: Path, store: Path) -> ClusterSettings:
    """Read a cluster file, for a run into this store."""
    values = dict(load_table(ClusterFile, file))
    return ClusterSettings(file=str(file), store=store.expanduser().resolve(), **values)
