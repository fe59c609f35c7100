"""The failure probability of slopes in spatially variable soil.

The names in ``__all__`` are the whole public interface. They load on first use, which keeps the
command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slopedist._version import __version__

_HOMES = {
    "_errors": ["InputError", "RunError"],
    "report._export": ["export"],
    "report._html": ["write_report"],
    "driver._sweep": ["sweep"],
    "driver._check": ["Check", "check"],
    "study._load": ["load_study"],
    "driver._record": ["realization"],
    "driver._run": ["run"],
    "study._section": ["Layer", "Section", "Surcharge", "TensionCrack"],
    "study._other_models": ["Function", "Infinite", "Planar"],
    "study._reliability": ["Reliability"],
    "study._stability": ["Circle", "Stability"],
    "study._study": ["Fields", "Output", "Study"],
    "driver._summary": ["Summary", "summarize"],
    "study._uncertainty": ["Autocorrelation", "CrossCorrelation", "Uncertain"],
}

__all__ = ["__version__", "analysis", "plot"]
__all__ += sorted(name for names in _HOMES.values() for name in names)

if TYPE_CHECKING:
    from slopedist import analysis, plot
    from slopedist._errors import InputError, RunError
    from slopedist.driver._check import Check, check
    from slopedist.driver._record import realization
    from slopedist.driver._run import run
    from slopedist.driver._summary import Summary, summarize
    from slopedist.driver._sweep import sweep
    from slopedist.report._export import export
    from slopedist.report._html import write_report
    from slopedist.study._load import load_study
    from slopedist.study._other_models import Function, Infinite, Planar
    from slopedist.study._reliability import Reliability
    from slopedist.study._section import Layer, Section, Surcharge, TensionCrack
    from slopedist.study._stability import Circle, Stability
    from slopedist.study._study import Fields, Output, Study
    from slopedist.study._uncertainty import Autocorrelation, CrossCorrelation, Uncertain


def __getattr__(name: str) -> Any:
    if name in ("analysis", "plot"):
        return import_module(f"slopedist.{name}")
    for home, names in _HOMES.items():
        if name in names:
            return getattr(import_module(f"slopedist.{home}"), name)
    raise AttributeError(f"module 'slopedist' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
