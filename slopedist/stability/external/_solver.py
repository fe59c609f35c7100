"""The user's own solver, run once for a realization in a scratch folder."""

import json
import math
import os
import subprocess
import sys
import tempfile
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

_WATCHDOG = Path(__file__).with_name("_watchdog.py")
_LOG_BYTES = 100_000  # kept of the end of a failed run's output


class SolverResult(NamedTuple):
    fs: float = math.nan
    area: float = math.nan  # of the sliding mass, if the solver gives it
    message: str = ""  # if it failed: why, and then its log


@dataclass(frozen=True)
class Solver:
    command: Sequence[str]
    timeout: float  # seconds for one run
    retries: int

    def __call__(self, files: Mapping[str, str]) -> SolverResult:
        """Run it on these input files, given as their texts by their names, and again if it fails."""
        for _ in range(self.retries + 1):
            result = self._run_in_new_folder(files)
            if not result.message:
                break
        return result

    def _run_in_new_folder(self, files: Mapping[str, str]) -> SolverResult:
        with tempfile.TemporaryDirectory(prefix="slopedist-solver-", ignore_cleanup_errors=True) as folder:
            for name, text in files.items():
                Path(folder, name).write_text(text, encoding="utf-8")
            cause = self._run_under_watchdog(folder)
            result = SolverResult(message=cause) if cause else _read_result(Path(folder, "result.json"))
            if not result.message:
                return result
            log = _end_of_log(Path(folder, "solver.log"))
            return SolverResult(message=f"{result.message}\n{log}")

    def _run_under_watchdog(self, folder: str) -> str:
        """What went wrong, if anything.

        Nothing is written to the watchdog's input. That pipe closes if this process dies, and the watchdog, which has
        a session of its own and so lives on, then ends the solver.
        """
        command = [sys.executable, "-P", str(_WATCHDOG), str(self.timeout), *self.command]
        with subprocess.Popen(
            command, cwd=folder, start_new_session=True, text=True, stdin=subprocess.PIPE, stdout=subprocess.PIPE
        ) as watchdog:
            assert watchdog.stdout
            cause = watchdog.stdout.read()
        if not cause and watchdog.returncode:
            return "the solver was stopped from outside"
        return cause


def _read_result(path: Path) -> SolverResult:
    try:
        content = json.loads(path.read_bytes())
        fs = content["fs"]
        area = content.get("area", math.nan)
    except OSError:
        return SolverResult(message="the solver wrote no result.json")
    except (ValueError, LookupError, TypeError):
        return SolverResult(message='result.json is not a JSON object with the key "fs"')
    if not (_is_number(fs) and 0 <= fs < math.inf):
        return SolverResult(message=f"result.json gives fs = {fs!r:.40}, which is not a factor of safety")
    has_area = _is_number(area) and area >= 0
    return SolverResult(fs, area if has_area else math.nan)


def _is_number(value: Any) -> bool:
    """JSON's true and false are not, although Python's are instances of int."""
    return type(value) in (int, float)


def _end_of_log(path: Path) -> str:
    try:
        with open(path, "rb") as log:
            size = log.seek(0, os.SEEK_END)
            log.seek(max(size - _LOG_BYTES, 0))
            return log.read().decode(errors="replace")
    except OSError:
        return ""
