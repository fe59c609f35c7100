"""On a new install, a second process compiles half the kernels of a search while the driver compiles the others.

The two meet only in numba's cache. If that process fails, the driver compiles what it needs as usual.
"""

import gc
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from importlib import import_module
from subprocess import DEVNULL

from slopedist._cores import preparing_cores
from slopedist.kernels._jit import KERNELS, Kernel
from slopedist.study._section import Section
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._study import Study

_SEARCH = "stability.limit_equilibrium"
_CUTTING = "geometry._slicing"  # the slowest to compile, and the sign of a new install
_FOR_SECOND_PROCESS = (_CUTTING, f"{_SEARCH}._facets", f"{_SEARCH}._coarse_bound")
_FOR_DRIVER = ("geometry._trial_arcs", "geometry._limits", f"{_SEARCH}._bounds", f"{_SEARCH}._finder", "fields._field")


def compile_ahead(study: Study) -> None:
    has_slices = isinstance(study.model, Section) and STABILITY_METHODS[study.stability.method].has_slip_surface
    if not has_slices or preparing_cores() == 1:
        return
    if not all(kernel.awaits_cache() for kernel in _kernels_of([_CUTTING])):
        return
    command = [sys.executable, "-P", "-m", __name__]  # -P keeps the user's folder off the path
    with suppress(OSError), subprocess.Popen(command, stdout=DEVNULL, stderr=DEVNULL) as process:
        try:
            _compile(_FOR_DRIVER)
            process.wait()
        finally:
            process.kill()


def _compile(modules: Sequence[str]) -> None:
    for kernel in _kernels_of(modules):
        kernel.compiled()


def _kernels_of(modules: Sequence[str]) -> list[Kernel]:
    names = [import_module(f"slopedist.{module}").__name__ for module in modules]
    return [kernel for kernel in KERNELS if kernel.module in names]


if __name__ == "__main__":
    gc.disable()
    _compile(_FOR_SECOND_PROCESS)
