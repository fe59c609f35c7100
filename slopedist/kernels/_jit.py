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
from importlib import import_module
from pathlib import Path
from typing import Annotated, Any, get_args, get_origin, get_type_hints

import numba
import numpy as np
from numba.core.caching import FunctionCache

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean, type(None): numba.void}

KERNELS: list[tuple[str, Callable[[], Any]]] = []
"""Each kernel imported so far: its module, and a function that compiles it."""


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper whose body replaces each call, so that its lanes stay in registers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Make a function callable from Python. It is compiled at its first call, or loaded from the cache.

    Its annotations are its one signature: numbers, the arrays of ``_arrays.py``, and tuples of these, named or not.
    Numba converts a number that is an argument itself. One in a NamedTuple must have just the declared type.
    """

    @cache
    def compiled() -> Any:
        dispatcher: Any = numba.njit(**_OPTIONS)(function)
        with suppress(RuntimeError, OSError):  # With nowhere to write, it goes without a cache.
            dispatcher._cache = _Cache(function)
        dispatcher.compile(_signature(function))
        dispatcher.disable_compile()
        return dispatcher

    def call(*arguments: Any) -> Any:
        return compiled()(*arguments)

    call.__doc__ = function.__doc__
    KERNELS.append((function.__module__, compiled))
    return call


def _signature(function: Callable[..., Any]) -> Any:
    annotations = get_type_hints(function, include_extras=True)
    returned = _numba_type(annotations.pop("return"))
    return returned(*map(_numba_type, annotations.values()))


def _numba_type(annotation: Any) -> Any:
    if annotation in _SCALARS:
        return _SCALARS[annotation]
    if get_origin(annotation) is Annotated:
        layout = get_args(annotation)[1]
        scalar = numba.from_dtype(np.dtype(layout.dtype))
        return numba.types.Array(scalar, layout.dimensions, "C") if layout.dimensions else scalar
    if get_origin(annotation) is tuple:
        return numba.types.BaseTuple.from_types([_numba_type(member) for member in get_args(annotation)])
    if hasattr(annotation, "_fields"):
        members = get_type_hints(annotation, include_extras=True).values()
        return numba.types.BaseTuple.from_types([_numba_type(member) for member in members], annotation)
    raise TypeError(f"a kernel cannot take {annotation}; use a type from slopedist/kernels/_arrays.py")


class _Cache(FunctionCache):
    """Numba checks only a kernel's own file for changes; this checks those of its helpers too."""

    def _index_key(self, sig: Any, codegen: Any) -> Any:
        return super()._index_key(sig, codegen), _fingerprint(self._py_func.__module__)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:  # A damaged cache costs one compilation.
            with suppress(OSError):
                self.flush()
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):
            super().save_overload(sig, data)


@cache
def _fingerprint(module: str) -> str:
    """A digest of a module's source and of every slopedist module that it imports from."""
    source = Path(inspect.getfile(import_module(module))).read_text(encoding="utf-8")
    imported = [line.split()[1] for line in source.splitlines() if line.startswith("from slopedist.")]
    fingerprints = "".join(_fingerprint(name) for name in imported)
    return hashlib.sha256((source + fingerprints).encode()).hexdigest()
