"""Settling the defaults that depend on a study's other values."""

from typing import Any

import numpy as np

from slopedist._errors import located
from slopedist._text import rounded
from slopedist._units import WATER_UNIT_WEIGHT
from slopedist.assembly._profile import section_profile, slope_size
from slopedist.fields._autocorrelation import Correlation
from slopedist.fields._karhunen_loeve import DENSE_CELLS
from slopedist.study._correlation import correlation
from slopedist.study._flow_rules import has_field_in_time
from slopedist.study._lines import level_at
from slopedist.study._other_models import Function, Infinite
from slopedist.study._section import FLAT_GROUND, Section, lowest_base
from slopedist.study._study import ADAPTED_MESH, QUICK_SAMPLING, Fields, Study

# The share of a field's variance that its terms keep. Measurements take away the variance of the leading terms,
# so with them the rest matters more.
_VARIANCE = 0.999
_CONDITIONED_VARIANCE = 0.9999

_MIN_DEPTH = {"si": 0.5, "us": 1.64}  # under which a slip is ravelling, and thicker than a typical seam
_MIN_DEPTH_SHARE = 0.1  # of the slope's size: the default is no more than this, for small slopes and models

# Smaller cells follow the slope and its fields more closely, and cost time and memory in every sample.
_CELLS_IN_RELIEF = 20
_CELLS_IN_SCALE_OF_FLUCTUATION = 8
_MOST_CELLS = 20_000
_MOST_CELLS_ACROSS = 1000

_ELEMENTS_BEFORE_ADAPTING = 2400

_ESTIMATORS_OF_ANY_NORMALS = ("monte_carlo", "subset", "auto")
_DENSE_MARGIN = 0.85  # of DENSE_CELLS: the soil touches more cells than its area would fill
_TARGET_COV_IN_TIME = 0.1


def resolve(study: Study) -> Study:
    """The same study with every default that depends on other values written out."""
    resolved = {}
    for key, defaults in _defaults_by_table(study).items():
        table = getattr(study, key)
        missing = {name: value for name, value in defaults.items() if getattr(table, name) is None}
        resolved[key] = table.model_copy(update=missing)
    return study.model_copy(update=resolved)


def _reliability_defaults(study: Study) -> dict[str, Any]:
    """No fitted surrogate follows rain through a field of conductivity, but a coarse solution of the flow does."""
    settings = study.reliability
    asks_for_fit = settings.surrogate or settings.learning or settings.reduction or settings.verify is False
    if settings.method != "active_learning" or asks_for_fit or not has_field_in_time(study.model):
        return settings._defaults()
    return settings.model_copy(update={"surrogate": "bishop"})._defaults() | {"target_cov": _TARGET_COV_IN_TIME}


def _defaults_by_table(study: Study) -> dict[str, dict[str, Any]]:
    model = study.model
    defaults = {"reliability": _reliability_defaults(study)}
    if not isinstance(model, Function):
        defaults["model"] = {"water_unit_weight": WATER_UNIT_WEIGHT[study.units]}
    if isinstance(model, Section | Infinite):
        defaults["fields"] = _field_defaults(study.fields)
    if isinstance(model, Section):
        cell_size = study.fields.cell_size or _default_cell_size(model)
        defaults["fields"]["cell_size"] = cell_size
        defaults["fields"]["generator"] = _default_generator(study, model, cell_size)
        defaults["stability"] = _stability_defaults(study, model)
    return defaults


def _field_defaults(fields: Fields) -> dict[str, Any]:
    defaults: dict[str, Any] = {"generator": "karhunen_loeve"}
    if not fields.terms:
        defaults["variance"] = _CONDITIONED_VARIANCE if fields.measurements else _VARIANCE
    if fields.measurements:
        defaults["conditioning"] = "kriging"
    return defaults


def _stability_defaults(study: Study, section: Section) -> dict[str, Any]:
    defaults = study.stability._defaults()
    if study._revision < ADAPTED_MESH and study.stability.method == "strength_reduction":
        defaults["elements"] = _ELEMENTS_BEFORE_ADAPTING
    if study._revision == 1:  # Its searches had no limits.
        return defaults
    with located(file=study._file):
        size = slope_size(section_profile(section))
    min_depth = min(_MIN_DEPTH[study.units], _MIN_DEPTH_SHARE * size)
    return defaults | study.stability._search_defaults(rounded(min_depth, digits=3))


def _default_cell_size(section: Section) -> tuple[float, float]:
    """A small part of the relief and of each scale of fluctuation, unless that makes too many cells."""
    x, y = np.transpose(section.ground)
    width = np.ptp(x)
    height = y.max() - lowest_base(section)
    relief = np.ptp(y) if np.ptp(y) > FLAT_GROUND * width else height
    size = np.full(2, relief / _CELLS_IN_RELIEF)
    for layer_correlation in _correlations(section):
        size = np.minimum(size, np.array(layer_correlation.scales) / _CELLS_IN_SCALE_OF_FLUCTUATION)

    extent = np.array([width, height])
    coarsening = max(np.sqrt(np.prod(extent / size) / _MOST_CELLS), 1)
    dx, dy = np.maximum(size * coarsening, extent / _MOST_CELLS_ACROSS)
    return rounded(dx, digits=2), rounded(dy, digits=2)


def _default_generator(study: Study, section: Section, cell_size: tuple[float, float]) -> str:
    """Karhunen-Loeve, unless there are many cells, and it would take a cell-by-cell matrix or a term for every cell."""
    x, y = np.transpose(section.ground)
    cells = np.trapezoid(y - level_at(section.base, x), x) / np.prod(cell_size)
    if cells < _DENSE_MARGIN * DENSE_CELLS:
        return "karhunen_loeve"
    correlations = _correlations(section)
    if any(own.is_markov for own in correlations) and _may_recur(study):
        return "markov"
    return "karhunen_loeve" if all(own.is_product for own in correlations) else "spectral"


def _may_recur(study: Study) -> bool:
    """A recursion cannot be cut short, and has no leading terms for an estimator to work on."""
    is_truncated = study.fields.terms or study.fields.variance
    needs_terms = study.reliability.method not in _ESTIMATORS_OF_ANY_NORMALS
    return study._revision >= QUICK_SAMPLING and not (is_truncated or needs_terms)


def _correlations(section: Section) -> list[Correlation]:
    return [correlation(layer.autocorrelation) for layer in section.layers if layer.autocorrelation]
