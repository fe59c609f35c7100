"""Numba's options, in one place.

A kernel has one signature, because two processes that cache different signatures of one function
can corrupt its cache. It releases the GIL, because Dask restarts a worker that stops answering.
It allocates nothing, which spares it the counting of references; its caller provides all arrays.
"""

import hashlib
import inspect
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import numba
from numba.core.caching import FunctionCache

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

KERNELS: list[tuple[str, Callable[[], Any]]] = []
"""Each kernel imported so far: its module, and a function that compiles it."""


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper whose body replaces each call, so that its lanes stay in registers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def kernel(signature: str) -> Callable[[Callable[..., Any]], Any]:
    """Compile a function at its first call, or load it from the cache."""

    def decorate(function: Callable[..., Any]) -> Any:
        @cache
        def compiled() -> Any:
            dispatcher: Any = numba.njit(**_OPTIONS)(function)
            with suppress(RuntimeError, OSError):  # nowhere to write: go without a cache
                dispatcher._cache = _Cache(function)
            dispatcher.compile(signature)
            dispatcher.disable_compile()
            return dispatcher

        def call(*arguments: Any) -> Any:
            return compiled()(*arguments)

        call.__doc__ = function.__doc__
        KERNELS.append((function.__module__, compiled))
        return call

    return decorate


class _Cache(FunctionCache):
    """Numba checks only a kernel's own file for changes; this checks those of its helpers too."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _fingerprint(self._py_func.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # a damaged cache costs one compilation
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source and of every slopedist module that it imports from."""
    source = Path(inspect.getfile(__import__(module, fromlist=["_"]))).read_text(encoding="utf-8")
    imports = [line.split()[1] for line in source.splitlines() if line.startswith("from slopedist.")]
    return hashlib.sha256((source + "".join(map(_fingerprint, imports))).encode()).hexdigest()
