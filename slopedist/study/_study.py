"""The study: the top level of a study file, and the rules that tie its tables together."""

from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, PrivateAttr, Tag, model_validator

from slopedist._errors import InputError
from slopedist.study._fields import Fields
from slopedist.study._keys import describe
from slopedist.study._messages import suggest
from slopedist.study._other_models import Function, Infinite, Planar
from slopedist.study._output import Output
from slopedist.study._reliability import Reliability
from slopedist.study._section import Section, lowest_base
from slopedist.study._stability import Stability
from slopedist.study._stability_methods import STABILITY_METHODS
from slopedist.study._table import Table
from slopedist.study._values import AnySpelling, Whole, as_name

REVISION = 4
"""Of the mechanics. It goes up with each change to the samples of a study: see driver/_revisions.py."""

LAST_CORRECTED = 2
"""The first revision that has every correction. Later ones only draw other samples of the same model."""

QUICK_SAMPLING = 3
"""From this revision on, large exponential fields are made by recursion, and their normals are drawn in the lanes."""

ADAPTED_MESH = 4
"""From this revision on, a mesh adapts until FS has settled, and has no default size."""

CURVED_MODES = 4
"""From this revision on, a surrogate's linearized modes have a quadratic part."""

_MODEL_KINDS = ("section", "infinite", "planar", "function")
_FIELD_KEYS_OF_SECTIONS = ("cell_size", "section_line")  # An infinite slope takes the other keys of [fields].


def _kind_of(model: Any) -> str:
    """The kind of a model that is given as a table or as an object. Without one it is a section."""
    kind = model.get("kind", "section") if isinstance(model, Mapping) else getattr(model, "kind", "section")
    return str(as_name(kind))


def _model_tag(model: Any) -> str:
    return f"<{_kind_of(model)}>"


def _require_known_kind(model: Any) -> Any:
    kind = _kind_of(model)
    if kind not in _MODEL_KINDS:
        raise InputError(f"{kind!r} is not known; {suggest(kind, _MODEL_KINDS)}", "kind")
    return model


_Model = Annotated[
    Annotated[Section, Tag("<section>")]
    | Annotated[Infinite, Tag("<infinite>")]
    | Annotated[Planar, Tag("<planar>")]
    | Annotated[Function, Tag("<function>")],
    Discriminator(_model_tag),
    BeforeValidator(_require_known_kind),
]


class Study(Table):
    """A slope, its uncertainty, and how to analyse it.

    Each table of a study file is a class with the same keys, and a dict can stand in for any of them. These classes are
    frozen pydantic models: a bad argument raises pydantic's ``ValidationError``, and ``model_dump()`` gives the values
    as a dict. ``load_study`` reads a study from a file, ``check`` finds its FS at the mean values, and ``run`` its
    failure probability.

    Examples
    --------
    >>> import slopedist as sd
    >>> clay = sd.Layer(unit_weight=18, cohesion=sd.Uncertain(distribution="lognormal", mean=25, cov=0.2))
    >>> study = sd.Study(
    ...     title="A long slope in clay",
    ...     model=sd.Infinite(angle=15, depth=4, layers=[clay]),
    ...     reliability={"samples": 2000, "sampling": "latin_hypercube"},
    ... )
    >>> round(sd.check(study).fs, 2)
    1.39
    >>> round(sd.summarize(sd.run(study, "clay.zarr")).pf, 2)
    0.06
    """

    title: Annotated[str, describe("Shown in summaries and reports.")] = ""
    seed: Annotated[Whole, Field(ge=0, lt=2**128), describe("Fixes every sample.")] = 0
    units: Annotated[
        Literal["si", "us"],
        AnySpelling,
        describe("Whether values are in m, kPa and kN/m3, or in ft, psf and pcf. Angles are in degrees in both."),
    ] = "si"
    model: Annotated[
        _Model,
        describe("A section, an infinite slope, a planar rock slide or your own function, chosen by its ``kind``."),
    ]
    fields: Annotated[
        Fields,
        describe(
            "How random fields are discretized, and conditioned on measurements.",
            default_rule="the defaults of its keys",
        ),
    ] = Field(default_factory=Fields)
    stability: Annotated[
        Stability,
        describe(
            "How the factor of safety is found. For sections only, but for ``model_factor``.",
            default_rule="the defaults of its keys",
        ),
    ] = Field(default_factory=Stability)
    reliability: Annotated[
        Reliability,
        describe("How the failure probability is estimated.", default_rule="the defaults of its keys"),
    ] = Field(default_factory=Reliability)
    output: Annotated[Output, describe("What the store holds.", default_rule="the defaults of its keys")] = Field(
        default_factory=Output
    )

    _file: str = PrivateAttr("")  # that it was read from, for messages
    _folder: Path = PrivateAttr(default_factory=Path.cwd)  # that paths are relative to
    _revision: int = PrivateAttr(REVISION)  # lower for the study of a store that an earlier release began

    @model_validator(mode="after")
    def _tables_suit_the_model(self) -> Self:
        if isinstance(self.model, Section):
            _require_reachable(self.stability, self.model)
        else:
            self._refuse_keys_of_other_models()
        if self.output.mechanism and not STABILITY_METHODS[self.stability.method].has_displacements:
            raise InputError("only finite elements have displacements to store", "output.mechanism")
        return self

    def _refuse_keys_of_other_models(self) -> None:
        """Refuse the settings that a model which is not a section would ignore."""
        applicable = set() if isinstance(self.model, Function) else {"model_factor"}
        unused = [f"stability.{key}" for key in self.stability.model_dump(exclude_defaults=True, exclude=applicable)]
        for key in self.fields.model_dump(exclude_defaults=True):
            if key in _FIELD_KEYS_OF_SECTIONS or not isinstance(self.model, Infinite):
                unused.append(f"fields.{key}")
        if unused:
            raise InputError(f'does not apply to a model of kind "{self.model.kind}"', unused[0])

    def __eq__(self, other: object) -> bool:
        """Studies with the same values are equal, wherever each was read from."""
        return isinstance(other, Study) and self.__dict__ == other.__dict__

    def __hash__(self) -> int:
        return hash(self.model_dump_json())


def _require_reachable(stability: Stability, section: Section) -> None:
    """Refuse a limit that no surface in this section could keep to."""
    left = section.ground[0][0]
    right = section.ground[-1][0]
    crest = max(y for _, y in section.ground)
    base = lowest_base(section)
    extents = {"entry": (left, right), "exit": (left, right), "lowest_point": (base, crest)}
    for key, (low, high) in extents.items():
        given = getattr(stability, key)
        if given and (max(given) < low or min(given) > high):
            raise InputError(f"lies outside the section, which runs from {low:.10g} to {high:.10g}", f"stability.{key}")
    soil_depth = crest - base
    if (stability.min_depth or 0) > soil_depth:
        raise InputError(f"is more than the depth of the soil, {soil_depth:g}", "stability.min_depth")
