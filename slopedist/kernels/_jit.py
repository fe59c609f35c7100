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
from numba.core.caching import FunctionCache, IndexDataCacheFile
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.core.runtime import rtsys
from numba.extending import overload

_OPTIONS: dict[str, Any] = {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True, "_nrt": False}

_DIGEST_LENGTH = 16  # hexadecimal digits in the name of a cached kernel's files

_SCALARS = {float: numba.float64, int: numba.int64, bool: numba.boolean, type(None): numba.void}

KERNELS: list["Kernel"] = []
"""Those that have been imported so far."""


def helper(function: Callable[..., Any]) -> Any:
    """Compile a function into the kernels that call it."""
    return numba.njit(no_cpython_wrapper=True, **_OPTIONS)(function)


def inline(function: Callable[..., Any]) -> Any:
    """A helper whose body replaces each call, so that its lanes stay in registers."""
    return numba.njit(no_cpython_wrapper=True, forceinline=True, **_OPTIONS)(function)


def by_class(function: Callable[..., Any]) -> Any:
    """An inline helper that may be given another body for a NamedTuple among its arguments: ``@name.given(Class)``.

    The choice is made when a kernel is compiled, so it costs nothing when that runs.
    """
    usual = inline(function)
    bodies: dict[type, Any] = {}

    def chosen(*arguments: Any) -> Any:
        raise TypeError(f"{function.__name__} can be called only from a kernel")

    @overload(chosen, {"forceinline": True, **_OPTIONS}, strict=False)
    def choose(*arguments: Any) -> Any:
        classes = [getattr(argument, "instance_class", None) for argument in arguments]
        body = next((bodies[own] for own in classes if own in bodies), usual)
        return lambda *arguments: body(*arguments)

    def given(named_tuple: type) -> Callable[[Callable[..., Any]], None]:
        return lambda body: bodies.update({named_tuple: inline(body)})

    chosen.given = given  # type: ignore[attr-defined]
    return chosen


def kernel(function: Callable[..., Any]) -> Any:
    """Make a function callable from Python. It is compiled at its first call, or loaded from the cache.

    Its annotations are its one signature: numbers, the arrays of ``_arrays.py``, and tuples of these, named or not.
    Numba converts a number that is an argument itself. One in a NamedTuple must have just the declared type.
    """
    KERNELS.append(Kernel(function))
    return KERNELS[-1]


class Kernel:
    def __init__(self, function: Callable[..., Any]) -> None:
        self.module = function.__module__
        self.__doc__ = function.__doc__
        self._function = function
        self._dispatcher: Any = None

    def __call__(self, *arguments: Any) -> Any:
        return (self._dispatcher or self.compiled())(*arguments)

    def compiled(self) -> Any:
        with global_compiler_lock:
            if self._dispatcher is None:
                dispatcher: Any = numba.njit(**_OPTIONS)(self._function)
                dispatcher._cache = self._own_cache() or dispatcher._cache
                dispatcher.compile(_signature(self._function))
                dispatcher.disable_compile()
                self._dispatcher = dispatcher
        return self._dispatcher

    def awaits_cache(self) -> bool:
        """Whether it has a cache, and is neither in that nor compiled."""
        own_cache = None if self._dispatcher else self._own_cache()
        return own_cache is not None and own_cache.is_empty()

    def _own_cache(self) -> "_Cache | None":
        """None where there is nowhere to write."""
        try:
            return _Cache(self._function)
        except (RuntimeError, OSError):
            return None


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
    """A kernel's cache, in files of its own for each kind of processor and each state of the source.

    Numba keeps all of those in one index and numbers their files. Two nodes that save at once can then take the same
    number, and one later runs the other's code. It also checks only a kernel's own file for changes, not its helpers'.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)
        processor = cpu_target.target_context.codegen().magic_tuple()
        variant = repr((numba.__version__, processor, _fingerprint(function.__module__)))
        digest = hashlib.sha256(variant.encode()).hexdigest()[:_DIGEST_LENGTH]
        name = f"{self._impl.filename_base}-{digest}"
        self._cache_file = IndexDataCacheFile(self._cache_path, name, self._impl.locator.get_source_stamp())

    def is_empty(self) -> bool:
        try:
            return not self._cache_file._load_index()
        except Exception:  # It is damaged.
            return True

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Numba would first load all that it needs to compile, which takes longer than to load every kernel."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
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
