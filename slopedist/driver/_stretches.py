"""Reading an opened run a stretch of samples at a time, so that it need not fit in memory."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING

from slopedist._errors import RunError
from slopedist._seams import Outcomes

if TYPE_CHECKING:
    import xarray

STRETCH_ROWS = 1 << 20  # For variables with one number to a sample. Longer stretches take fewer reads and more memory.


def stretches(run: "xarray.Dataset", names: Sequence[str], rows: int = STRETCH_ROWS) -> Iterator[Outcomes]:
    """Those of these variables that the run has, ``rows`` samples at a time."""
    needed = run[[name for name in names if name in run]]
    for start in range(0, run.sizes["sample"], rows):
        with damage_as_run_error():
            stretch = needed.isel(sample=slice(start, start + rows)).compute(scheduler="threads")
        yield {str(name): variable.values for name, variable in stretch.items()}


def scalar_variables(run: "xarray.Dataset") -> list[str]:
    """The names of the variables that have one number to a sample."""
    return [str(name) for name, array in run.items() if array.dims == ("sample",)]


@contextmanager
def damage_as_run_error() -> Iterator[None]:
    """Explain the ValueError that Zarr raises for a chunk that fails its checksum."""
    try:
        yield
    except ValueError as error:
        raise RunError(f"a chunk of the store is damaged ({error}); run the study again to repair it") from None
