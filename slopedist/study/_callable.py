"""Finding the function that a study names. Importing it runs the user's code."""

import ast
import hashlib
import importlib
import inspect
import sys
import textwrap
from collections.abc import Callable
from contextlib import suppress
from functools import reduce
from pathlib import Path
from typing import Any

from slopedist._errors import InputError
from slopedist.study._other_models import Function

_KEY = "model.callable"


def load_function(table: Function, folder: Path, file: str) -> Callable[..., Any]:
    function = table._function or _imported(table.callable, folder, file)
    if not callable(function):
        raise InputError(f"{table.callable} is not a function", _KEY, file)
    try:
        inspect.signature(function).bind(**table.variables)
    except TypeError as error:
        raise InputError(f"{table.callable} cannot be called with these: {error}", "model.variables", file) from None
    except ValueError:  # a compiled function need not have a signature
        pass
    return function  # type: ignore[no-any-return]


def _imported(reference: str, folder: Path, file: str) -> Any:
    source, _, name = reference.rpartition(":")
    path = folder / Path(source).expanduser()
    if source.endswith(".py") and not path.is_file():
        raise InputError(f"there is no file {path}", _KEY, file)
    home = str(path.parent if source.endswith(".py") else folder)
    if home not in sys.path:
        sys.path.append(home)  # for the modules beside it
    try:
        if source.endswith(".py"):
            own = f"_slopedist_{hashlib.sha256(bytes(path)).hexdigest()[:12]}"
            module = sys.modules[own] = type(sys)(own)
            module.__file__ = str(path)
            exec(compile(path.read_bytes(), path, "exec"), vars(module))  # not from a cache, which may be stale
        else:
            importlib.invalidate_caches()
            module = importlib.import_module(source)
    except (Exception, SystemExit) as error:
        raise InputError(f"importing {source} failed: {type(error).__name__}: {error}", _KEY, file) from None
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise InputError(f'{source} defines no "{name}"', _KEY, file) from None


def code_digest(table: Function, folder: Path) -> str:
    """Of the function's own file, without comments or layout; empty if there is no source to read."""
    source, _, _ = table.callable.rpartition(":")
    with suppress(OSError, TypeError, SyntaxError, ValueError, ImportError):
        if table._function:
            text: str | bytes = textwrap.dedent(inspect.getsource(table._function))
        elif source.endswith(".py"):
            text = (folder / Path(source).expanduser()).read_bytes()
        else:
            text = inspect.getsource(importlib.import_module(source))
        return hashlib.sha256(ast.unparse(ast.parse(text)).encode()).hexdigest()[:16]
    return ""
