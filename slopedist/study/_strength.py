"""The study's tables for the models of strength, whose equations are in stability/strength/."""

from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Discriminator, Field, Tag, model_validator

from slopedist._errors import InputError
from slopedist.study._keys import DEGREES, STRESS, describe
from slopedist.study._messages import suggest
from slopedist.study._table import Table
from slopedist.study._uncertainty import Value
from slopedist.study._values import AnySpelling, Number, as_name

_DESCRIBE_KIND = describe("The kind of strength.", required_in_file=True)


class PowerCurve(Table):
    """A curved envelope, as for rockfill and stiff clay: the strength is ``a (effective normal stress + d) ** b``.

    Examples
    --------
    It has no strength without stress, so a shallow slip is critical:

    >>> import slopedist as sd
    >>> clay = sd.Layer(unit_weight=18, strength=sd.PowerCurve(a=1.107, b=0.86))
    >>> section = sd.Section(ground=[(-6, 0), (0, 0), (6.43, 6), (20, 6)], base=-4, layers=[clay])
    >>> round(sd.check(sd.Study(model=section)).fs, 1)
    1.0
    """

    kind: Annotated[Literal["power"], AnySpelling, _DESCRIBE_KIND] = "power"
    a: Annotated[Value, describe("The coefficient, for stresses in the study's own unit.")]
    b: Annotated[Value, describe("The exponent, which is at most 1.")]
    d: Annotated[Value, describe("The tension at which the strength is zero.", unit=STRESS)] = 0.0


class HoekBrown(Table):
    """The generalized Hoek-Brown criterion of 2002, for a rock mass.

    Examples
    --------
    >>> import slopedist as sd
    >>> rock = sd.Layer(unit_weight=25, strength=sd.HoekBrown(intact_strength=30_000, gsi=5, mi=2))
    >>> section = sd.Section(ground=[(0, 5), (20, 5), (30, 15), (50, 15)], base=0, layers=[rock])
    >>> round(sd.check(sd.Study(model=section)).fs, 2)
    1.15
    """

    kind: Annotated[Literal["hoek_brown"], AnySpelling, _DESCRIBE_KIND] = "hoek_brown"
    intact_strength: Annotated[Value, describe("The uniaxial compressive strength of the intact rock.", unit=STRESS)]
    gsi: Annotated[Value, describe("The geological strength index, from 0 to 100.")]
    mi: Annotated[Value, describe("The constant of the intact rock.")]
    disturbance: Annotated[Value, describe("The factor D for blasting and stress relief, from 0 to 1.")] = 0.0


class Shansep(Table):
    """An undrained strength that follows the vertical effective stress: ``ratio stress OCR ** exponent``.

    The stress is that from the soil and the water. Loads and shaking add no strength.

    Examples
    --------
    A crust that has once carried 30 kPa more is far stronger than a normally consolidated clay:

    >>> import slopedist as sd
    >>> for strength in (sd.Shansep(ratio=0.3), sd.Shansep(ratio=0.3, pop=30)):
    ...     clay = sd.Layer(unit_weight=17, strength=strength)
    ...     section = sd.Section(ground=[(0, 10), (15, 10), (30, 5), (45, 5)], base=0, layers=[clay])
    ...     print(round(sd.check(sd.Study(model=section)).fs, 1))
    1.0
    1.9
    """

    kind: Annotated[Literal["shansep"], AnySpelling, _DESCRIBE_KIND] = "shansep"
    ratio: Annotated[Value, describe("S: the strength over the stress, when normally consolidated.")]
    exponent: Annotated[Value, describe("m, from 0 to 1.")] = 0.8
    ocr: Annotated[Value | None, describe("The overconsolidation ratio. Give this or ``pop``.", default=1)] = None
    pop: Annotated[
        Value | None,
        describe("The pre-overburden pressure: the yield stress less the present one.", unit=STRESS),
    ] = None

    @model_validator(mode="after")
    def _one_history(self) -> Self:
        self._one_of("ocr", "pop")
        return self


class Anisotropic(Table):
    """A strength that depends on the angle between a slice's base and the bedding.

    The layer's own ``cohesion`` and ``friction_angle`` hold along the bedding. At an angle to it, cohesion and the
    tangent of the friction angle are those times its squared cosine, plus the values across times its squared sine.

    Examples
    --------
    Bedding that dips out of the slope is worse than bedding that dips into it:

    >>> import slopedist as sd
    >>> ground = [(0, 15), (15, 15), (25, 5), (40, 5)]
    >>> for angle in (-30, 30):
    ...     bedding = sd.Anisotropic(cohesion_across=40, friction_angle_across=35, bedding_angle=angle)
    ...     shale = sd.Layer(unit_weight=22, cohesion=10, friction_angle=20, strength=bedding)
    ...     print(round(sd.check(sd.Study(model=sd.Section(ground=ground, base=0, layers=[shale]))).fs, 1))
    1.0
    1.9
    """

    kind: Annotated[Literal["anisotropic"], AnySpelling, _DESCRIBE_KIND] = "anisotropic"
    cohesion_across: Annotated[
        Value | None,
        describe("The cohesion square to the bedding.", unit=STRESS, default_rule="that along it"),
    ] = None
    friction_angle_across: Annotated[
        Value | None,
        describe("The friction angle square to the bedding.", unit=DEGREES, default_rule="that along it"),
    ] = None
    bedding_angle: Annotated[
        Number,
        Field(ge=-90, le=90),
        describe(
            "Anticlockwise from the horizontal, so that it is positive where beds rise to the right.", unit=DEGREES
        ),
    ] = 0.0

    @model_validator(mode="after")
    def _differs(self) -> Self:
        if self.cohesion_across is None and self.friction_angle_across is None:
            raise InputError("give cohesion_across, friction_angle_across or both")
        return self


_KINDS = ("power", "hoek_brown", "shansep", "anisotropic")


def _kind_of(strength: Any) -> Any:
    return as_name(strength.get("kind") if isinstance(strength, Mapping) else getattr(strength, "kind", None))


def _strength_tag(strength: Any) -> str:
    return f"<{_kind_of(strength)}>"


def _require_known_kind(strength: Any) -> Any:
    if not isinstance(strength, Mapping | Table):
        raise InputError(f'must be a table, such as {{ kind = "shansep", ratio = 0.25 }}, not {strength!r}')
    kind = _kind_of(strength)
    if kind is None:
        raise InputError(f"this key is required; use one of {', '.join(_KINDS)}", "kind")
    if kind not in _KINDS:
        raise InputError(f"{kind!r} is not known; {suggest(str(kind), _KINDS)}", "kind")
    return strength


Strength = Annotated[
    Annotated[PowerCurve, Tag("<power>")]
    | Annotated[HoekBrown, Tag("<hoek_brown>")]
    | Annotated[Shansep, Tag("<shansep>")]
    | Annotated[Anisotropic, Tag("<anisotropic>")],
    Discriminator(_strength_tag),
    BeforeValidator(_require_known_kind),
]
