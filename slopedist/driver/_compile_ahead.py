"""On a new install, a second process compiles the later kernels of a search while the driver compiles the first.

The two meet only in numba's cache. If that process fails or lags, the driver compiles what it needs as usual.
"""

import gc
import subprocess
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from importlib import import_module
from subprocess import DEVNULL

from slopedist._cores import preparing_cores
from slopedist.kernels._jit import KERNELS, Kernel
from slopedist.study._section import Section
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._study import Study

_SEARCH = "slopedist.stability.limit_equilibrium"

# In the order in which a run needs them, once it has cut its first slices. They take about as long as that does.
_LATER_MODULES = (
    f"{_SEARCH}._bishop",
    f"{_SEARCH}._bounds",
    "slopedist.kernels._tiles",
    "slopedist.fields._basis",
    "slopedist.fields._field",
    f"{_SEARCH}._finder",
    f"{_SEARCH}._facets",
    f"{_SEARCH}._coarse_bound",
)


@contextmanager
def compiling_ahead(study: Study) -> Iterator[None]:
    """That process lasts no longer than the context."""
    has_slices = isinstance(study.model, Section) and STABILITY_METHODS[study.stability.method].has_slip_surface
    with ExitStack() as stack:
        if has_slices and preparing_cores() > 1 and _later_kernels()[0].awaits_cache():
            command = [sys.executable, "-P", "-m", __name__]  # -P keeps the user's folder off the path
            with suppress(OSError):  # as under a limit on processes
                process = stack.enter_context(subprocess.Popen(command, stdout=DEVNULL, stderr=DEVNULL))
                stack.callback(process.kill)
        yield


def _later_kernels() -> list[Kernel]:
    for module in _LATER_MODULES:
        import_module(module)
    return [kernel for module in _LATER_MODULES for kernel in KERNELS if kernel.module == module]


if __name__ == "__main__":
    gc.disable()
    for later_kernel in _later_kernels():
        later_kernel.compiled()
