"""The cluster file."""

import re
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, StrictBool, model_validator

from slopedist._errors import InputError
from slopedist.cluster._site import Site
from slopedist.cluster._slurm import seconds
from slopedist.study._load import load_table
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Whole


def _word(text: str) -> str:
    if not re.fullmatch(r"[\w.,:@+/][\w.,:@+/-]*", text):
        raise ValueError(f"must be one word, without spaces or quotes, not {text!r}")
    return text


def _memory(text: Any) -> str:
    from dask.utils import parse_bytes

    if (
        not isinstance(text, str)
        or not re.fullmatch(r"\d+(\.\d+)? ?[MGT](i?B)?", text, re.IGNORECASE)
        or not parse_bytes(text)
    ):
        raise ValueError(f'must be an amount with its unit, such as "8GB", not {text!r}')
    return text


def _walltime(value: Any) -> str:
    if not seconds(str(value)):  # TOML's bare 01:30:00, and a number of minutes, both read rightly as text
        raise ValueError(f'must be a time as sbatch takes it, such as "01:30:00" or "2-00:00:00", not {value!r}')
    return str(value)


_Word = Annotated[str, AfterValidator(_word)]
_Memory = Annotated[str, BeforeValidator(_memory)]
_Walltime = Annotated[str, BeforeValidator(_walltime)]
_Lines = Annotated[tuple[str, ...], BeforeValidator(lambda lines: [lines] if isinstance(lines, str) else lines)]


class ClusterFile(Table):
    kind: Annotated[Literal["slurm", "allocation"], AnySpelling] = "slurm"
    jobs: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    cores: Annotated[Whole, Field(ge=1, le=4096)] | None = None
    memory: _Memory | None = None
    walltime: _Walltime | None = None
    queue: _Word | None = None
    account: _Word | None = None
    interface: _Word | None = None
    host: _Word | None = None
    setup: _Lines = ()
    driver_walltime: _Walltime | None = None
    driver_memory: _Memory = "4GB"
    tls: StrictBool = True
    dashboard: _Word | None = None

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        self._one_of("interface", "host")
        unused = self.model_fields_set - {"kind", "interface", "host", "tls", "dashboard"}
        if self.kind == "allocation" and unused:
            raise InputError("in an allocation this is set by your sbatch script, not here", min(unused))
        return self


def load_site(file: Path, store: Path) -> Site:
    return Site(file=str(file), store=store.expanduser().resolve(), **dict(load_table(ClusterFile, file)))
