"""A table of pore pressures, as a study gives it: its points, or the name of their file."""

from pathlib import Path
from typing import Annotated, Any

from pydantic import BeforeValidator, Discriminator, Field, Tag

from slopedist.study._values import AcceptsArray, Number, is_sequence

MOST_PORE_PRESSURES = 200_000


def _require_triple(point: Any) -> Any:
    if not is_sequence(point) or len(point) != 3:
        raise ValueError(f"must be [x, y, pressure], not {point!r}")
    return point


def _as_text(name: Any) -> Any:
    return str(name) if isinstance(name, Path) else name


def _tag(value: Any) -> str:
    return "<points>" if is_sequence(value) else "<name>"


_Point = Annotated[tuple[Number, Number, Number], BeforeValidator(_require_triple)]

PorePressures = Annotated[
    Annotated[str, BeforeValidator(_as_text), Tag("<name>")]
    | Annotated[tuple[_Point, ...], Field(min_length=3, max_length=MOST_PORE_PRESSURES), AcceptsArray, Tag("<points>")],
    Discriminator(_tag),
]
