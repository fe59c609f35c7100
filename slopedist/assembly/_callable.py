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
from types import ModuleType
from typing import Any

from slopedist._errors import InputError, located
from slopedist.assembly._main_guard import importing_once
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
    is_file = source.endswith(".py")
    module_name = f"_slopedist_{hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]}" if is_file else source
    with located(_KEY, file), importing_once(module_name, source):
        try:
            module = _executed(path, module_name) if is_file else _found(module_name)
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {source} failed: {type(error).__name__}: {error}") from None
    try:
        return reduce(getattr, name.split("."), module)
    except AttributeError:
        raise InputError(f'{source} defines no "{name}"', _KEY, file) from None


def _executed(path: Path, name: str) -> ModuleType:
    module = sys.modules[name] = ModuleType(name)
    module.__file__ = str(path)
    exec(compile(path.read_bytes(), path, "exec"), vars(module))  # not from a cache, which may be stale
    return module


def _found(name: str) -> ModuleType:
    importlib.invalidate_caches()
    return importlib.import_module(name)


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
