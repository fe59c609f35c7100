"""Settling a study's defaults, and building its model."""

from dataclasses import replace
from typing import Any

from threadpoolctl import threadpool_limits

from slopedist._errors import located
from slopedist.study._build import Built, Setup
from slopedist.study._build_section import build_section, default_cell_size
from slopedist.study._section import uncertain_values
from slopedist.study._study import Study
from slopedist.study._uncertainty import correlation

_WATER = {"si": 9.81, "us": 62.4}
_VARIANCE = 0.999


def resolve(study: Study) -> Study:
    """The same study with every default that depends on other values written out."""
    model, fields, reliability = study.model, study.fields, study.reliability
    changes: dict[str, dict[str, Any]] = {
        "model": {"water_unit_weight": model.water_unit_weight or _WATER[study.units]},
        "fields": {
            "cell_size": fields.cell_size or default_cell_size(model),
            "variance": fields.variance or (None if fields.terms else _VARIANCE),
        },
        "stability": {"search": study.stability.search or (None if study.stability.circle else "circular")},
        "reliability": {"samples": reliability.samples or (10_000_000 if reliability.target_cov else 10_000)},
    }
    return study.model_copy(update={key: getattr(study, key).model_copy(update=new) for key, new in changes.items()})


def build(study: Study, setup: Setup, means_only: bool = False) -> Built:
    """Build a resolved study's model, from what ``setup`` holds; what it lacks is added to it.

    With ``means_only`` the model need only be right at the mean values.
    """
    with located(file=study._file), threadpool_limits(1):  # eigenvectors vary with the number of threads
        built = build_section(study, setup, means_only)
    facts, notes = _field_facts(study, built)
    return replace(built, facts=built.facts | facts, notes=built.notes + notes)


def _field_facts(study: Study, built: Built) -> tuple[dict[str, Any], list[str]]:
    notes, kept = [], []
    layers = [(number, layer) for number, layer in enumerate(study.model.layers) if uncertain_values(layer)]
    assert study.fields.cell_size
    for (number, layer), (_, field) in zip(layers, built.soil.fields, strict=True):
        if not layer.autocorrelation:
            continue
        name, scales = layer.name or f"layer {number}", correlation(layer.autocorrelation).scales
        kept.append(float(field.basis.kept))
        if kept[-1] < 0.98:
            notes.append(f"The fields of {name} keep only {kept[-1]:.1%} of their variance, which lowers Pf.")
        if any(size > scale / 2 for size, scale in zip(study.fields.cell_size, scales, strict=True)):
            notes.append(f"The cells are too large for the fields of {name}: over half a scale of fluctuation.")
    return {"dimension": built.model.dimension} | ({"variance_kept": min(kept)} if kept else {}), notes
