"""The base of the study's classes: a frozen table that refuses unknown keys."""

from collections.abc import Mapping
from typing import Any

from pydantic import BaseModel, ConfigDict, model_validator

from slopedist._errors import InputError
from slopedist.study._help import TableType, with_parameters
from slopedist.study._messages import suggest

_PLACES = {
    "Study": "at the top, before any table",
    "Section": "in [model]",
    "Layer": "in [[model.layers]]",
    "Reinforcement": "in [[model.reinforcement]]",
    "Pile": "in [[model.piles]]",
    "Seepage": "in [model.seepage]",
    "Rain": "in [model.rain]",
    "Fields": "in [fields]",
    "Stability": "in [stability]",
    "Reliability": "in [reliability]",
    "Output": "in [output]",
}
"""Where the keys of a class stand in a study file."""

_OTHER_MODELS = ("Infinite", "Planar", "Function")


class Table(BaseModel, metaclass=TableType):
    """One table of a study file.

    Each field of a subclass ends with ``describe(...)``, from which its docstring gains a Parameters section.
    """

    # Each validator is built on first use, which keeps the import quick.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        if cls.__doc__:
            cls.__doc__ = with_parameters(cls.__doc__, cls)

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        if isinstance(given, Mapping):
            for key in given:
                if key not in cls.model_fields:
                    raise InputError(f"unknown key; {_hint(str(key), cls)}", str(key))
        return given

    def _one_of(self, *keys: str, required: bool = False) -> None:
        """Refuse more than one of these keys, and with ``required`` also none of them."""
        given = [key for key in keys if getattr(self, key) is not None]
        if len(given) > 1:
            raise InputError(f"give {given[0]} or {given[1]}, not both", given[1])
        if required and not given:
            raise InputError(f"give {' or '.join(keys)}")


def _hint(key: str, table: type[Table]) -> str:
    """Where a key that this table lacks belongs, or else which key was probably meant."""
    if table.__name__ == "ClusterFile":  # It has no other table that a key could belong in.
        return suggest("queue" if key == "partition" else key, table.model_fields)  # SLURM says partition.
    owners = [other.__name__ for other in Table.__subclasses__() if key in other.model_fields]
    if table.__name__ in _OTHER_MODELS and "Section" in owners:
        return 'it belongs to kind = "section"'
    places = [_PLACES[owner] for owner in owners if owner in _PLACES]
    if places:
        return f"it belongs {' or '.join(places)}"
    return suggest(key, table.model_fields)
