"""Finding the function that a study names. Importing it runs the user's code."""

import ast
import hashlib
import importlib
import inspect
import sys
import textwrap
from collections.abc import Callable
from functools import partial
from operator import attrgetter
from pathlib import Path
from types import ModuleType
from typing import Any

from slopedist._errors import InputError, located
from slopedist.assembly._main_guard import importing_once
from slopedist.study._other_models import Function

_KEY = "model.callable"
_NAME_DIGITS = 12  # of the digest of its path, which tells a file from others of the same name
_DIGEST_LENGTH = 16


def load_function(table: Function, folder: Path, file: str) -> Callable[..., Any]:
    """The table's function, checked against its variables. ``folder`` and ``file`` are those of the study."""
    function = table._function or _imported(table.callable, folder, file)
    if not callable(function):
        raise InputError(f"{table.callable} is not a function", _KEY, file)
    try:
        inspect.signature(function).bind(**table.variables)
    except TypeError as error:
        raise InputError(f"{table.callable} cannot be called with these: {error}", "model.variables", file) from None
    except ValueError:  # A compiled function need not have a signature.
        pass
    return function  # type: ignore[no-any-return]


def _imported(reference: str, folder: Path, file: str) -> Any:
    """What "file.py:name" or "module:name" refers to."""
    source, _, name = reference.rpartition(":")
    with located(_KEY, file):
        module = _module(source, folder)
    try:
        return attrgetter(name)(module)
    except AttributeError:
        raise InputError(f'{source} defines no "{name}"', _KEY, file) from None


def _module(source: str, folder: Path) -> ModuleType:
    if source.endswith(".py"):
        path = folder / Path(source).expanduser()
        if not path.is_file():
            raise InputError(f"there is no file {path}")
        home = path.parent
        name = "_slopedist_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:_NAME_DIGITS]
        load = partial(_executed, path, name)
    else:
        home = folder
        name = source
        load = partial(_found, name)
    if str(home) not in sys.path:
        sys.path.append(str(home))  # The code may import the modules beside it.
    with importing_once(name, source):
        try:
            return load()
        except (Exception, SystemExit) as error:
            raise InputError(f"importing {source} failed: {type(error).__name__}: {error}") from None


def _executed(path: Path, name: str) -> ModuleType:
    """The file as a new module. It is compiled from its source, since cached bytecode may be stale."""
    module = ModuleType(name)
    module.__file__ = str(path)
    sys.modules[name] = module
    exec(compile(path.read_bytes(), path, "exec"), vars(module))
    return module


def _found(name: str) -> ModuleType:
    importlib.invalidate_caches()
    return importlib.import_module(name)


def code_digest(table: Function, folder: Path) -> str:
    """A digest of the function's source, without comments or layout. Empty if there is no source to read."""
    try:
        code = ast.unparse(ast.parse(_source_text(table, folder)))
        return hashlib.sha256(code.encode()).hexdigest()[:_DIGEST_LENGTH]
    except (OSError, TypeError, SyntaxError, ValueError, ImportError):
        return ""


def _source_text(table: Function, folder: Path) -> str | bytes:
    """The whole file or module that a study names; of a function that is given itself, just that function."""
    if table._function:
        return textwrap.dedent(inspect.getsource(table._function))
    source, _, _ = table.callable.rpartition(":")
    if source.endswith(".py"):
        return (folder / Path(source).expanduser()).read_bytes()
    return inspect.getsource(importlib.import_module(source))
