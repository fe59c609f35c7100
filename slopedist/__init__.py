"""The failure probability of slopes in spatially variable soil.

Read a study with ``load_study``, or make one from ``Study`` and its tables. ``check`` finds its factor of safety (FS)
at the mean values, and ``run`` samples it into a store. ``summarize`` gives the store's probability of failure (Pf),
and ``analysis`` and ``plot`` look further into it. ``audit`` finds how far the settings and the mechanics move that Pf.
``read_site`` reads a site's files, and ``fit`` finds a study's statistics from them.

The names in ``__all__`` are the whole public interface. They load on first use, which keeps the command line quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from slopedist._version import __version__

_NAMES_BY_MODULE = {
    "_errors": ["InputError", "RunError"],
    "analysis._fragility": ["fragility"],
    "driver._check": ["Check", "check"],
    "driver._fit_result": ["Fit"],
    "driver._rebuilder": ["realization"],
    "driver._run": ["run"],
    "driver._summary": ["Summary", "summarize"],
    "driver._sweep": ["sweep"],
    "driver.audit._audit": ["audit"],
    "driver.audit._result": ["Audit"],
    "report._export": ["export"],
    "report._fit": ["fit"],
    "report._html": ["write_report"],
    "site._listing": ["read_site"],
    "study._correlation": ["Autocorrelation", "CrossCorrelation"],
    "study._fields": ["Fields"],
    "study._layer": ["Layer"],
    "study._load": ["load_study"],
    "study._loads": ["LineLoad", "Surcharge", "TensionCrack"],
    "study._other_models": ["Function", "Infinite", "Planar"],
    "study._output": ["Output"],
    "study._rain": ["Rain"],
    "study._reinforcement": ["Pile", "Reinforcement"],
    "study._reliability": ["Reliability"],
    "study._section": ["Section"],
    "study._seepage": ["CutOff", "Head", "Seepage"],
    "study._soil_water": ["Retention", "Undrained"],
    "study._stability": ["Circle", "Stability"],
    "study._strength": ["Anisotropic", "HoekBrown", "PowerCurve", "Shansep"],
    "study._study": ["Study"],
    "study._uncertainty": ["Uncertain"],
}

__all__ = ["__version__", "analysis", "plot"]
__all__ += sorted(name for names in _NAMES_BY_MODULE.values() for name in names)

# Type checkers and editors cannot follow __getattr__, so they get the same names here.
if TYPE_CHECKING:
    from slopedist import analysis, plot
    from slopedist._errors import InputError, RunError
    from slopedist.analysis._fragility import fragility
    from slopedist.driver._check import Check, check
    from slopedist.driver._fit_result import Fit
    from slopedist.driver._rebuilder import realization
    from slopedist.driver._run import run
    from slopedist.driver._summary import Summary, summarize
    from slopedist.driver._sweep import sweep
    from slopedist.driver.audit._audit import audit
    from slopedist.driver.audit._result import Audit
    from slopedist.report._export import export
    from slopedist.report._fit import fit
    from slopedist.report._html import write_report
    from slopedist.site._listing import read_site
    from slopedist.study._correlation import Autocorrelation, CrossCorrelation
    from slopedist.study._fields import Fields
    from slopedist.study._layer import Layer
    from slopedist.study._load import load_study
    from slopedist.study._loads import LineLoad, Surcharge, TensionCrack
    from slopedist.study._other_models import Function, Infinite, Planar
    from slopedist.study._output import Output
    from slopedist.study._rain import Rain
    from slopedist.study._reinforcement import Pile, Reinforcement
    from slopedist.study._reliability import Reliability
    from slopedist.study._section import Section
    from slopedist.study._seepage import CutOff, Head, Seepage
    from slopedist.study._soil_water import Retention, Undrained
    from slopedist.study._stability import Circle, Stability
    from slopedist.study._strength import Anisotropic, HoekBrown, PowerCurve, Shansep
    from slopedist.study._study import Study
    from slopedist.study._uncertainty import Uncertain


def __getattr__(name: str) -> Any:
    if name in ("analysis", "plot"):
        return import_module(f"slopedist.{name}")
    for module, names in _NAMES_BY_MODULE.items():
        if name in names:
            return getattr(import_module(f"slopedist.{module}"), name)
    raise AttributeError(f"module 'slopedist' has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
