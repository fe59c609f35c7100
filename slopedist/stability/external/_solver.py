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
from typing import NamedTuple

_LOG_BYTES = 100_000  # kept of the end of a failed run's output


class Answer(NamedTuple):
    fs: float = math.nan
    area: float = math.nan
    message: str = ""  # if it failed: why, and then its log


@dataclass(frozen=True)
class Solver:
    command: Sequence[str]
    timeout: float
    retries: int

    def __call__(self, files: Mapping[str, str]) -> Answer:
        for _ in range(self.retries + 1):
            with tempfile.TemporaryDirectory(prefix="slopedist-solver-", ignore_cleanup_errors=True) as folder:
                for name, text in files.items():
                    Path(folder, name).write_text(text, encoding="utf-8")
                cause = self._run(folder)
                answer = Answer(message=cause) if cause else _read(Path(folder, "result.json"))
                if not answer.message:
                    return answer
                answer = answer._replace(message=f"{answer.message}\n{_tail(Path(folder, 'solver.log'))}")
        return answer

    def _run(self, folder: str) -> str:
        command = [
            sys.executable,
            "-P",
            str(Path(__file__).with_name("_watchdog.py")),
            str(self.timeout),
            *self.command,
        ]
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
        with subprocess.Popen(command, cwd=folder, start_new_session=True, text=True, **pipes) as watchdog:  # type: ignore[call-overload]
            said = str(watchdog.stdout.read())
        return said or ("the solver was stopped from outside" if watchdog.returncode else "")


def _read(path: Path) -> Answer:
    try:
        result = json.loads(path.read_bytes())
        fs, area = result["fs"], result.get("area", math.nan)
    except OSError:
        return Answer(message="the solver wrote no result.json")
    except (ValueError, LookupError, TypeError):
        return Answer(message='result.json is not a JSON object with the key "fs"')
    if type(fs) not in (int, float) or not 0 <= fs < math.inf:
        return Answer(message=f"result.json gives fs = {fs!r:.40}, which is not a factor of safety")
    return Answer(fs, area if type(area) in (int, float) and area >= 0 else math.nan)


def _tail(path: Path) -> str:
    try:
        with open(path, "rb") as log:
            log.seek(max(log.seek(0, os.SEEK_END) - _LOG_BYTES, 0))
            return log.read().decode(errors="replace")
    except OSError:
        return ""
