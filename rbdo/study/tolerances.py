"""The section `[tolerance]`: one common deviation of some dimensions, and each variable's own."""

from collections.abc import Mapping
from functools import partial
from typing import Annotated, Any

from pydantic import ConfigDict, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from rbdo.basics.parameter import Parameter
from rbdo.basics.units import unit_of
from rbdo.design.tolerances import REACH, Tolerance
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.part import Part
from rbdo.search.space import Variable
from rbdo.study.sections import OneOrMore, Section, parse_each, part_of
from rbdo.study.variables import KeyedError, number
from rbdo.study.written import Schema, Written, quantity

# The effect of a tolerance is taken as linear in ln(stress), which holds up to about this share of a dimension.
_MOST_SHARE = 0.15
_PER_CENT = ("%", "percent")


class OwnTolerance(Section):
    """One variable's standard deviation: in its own unit, or as a share of its value."""

    std: float
    is_share: bool


def _as_written(parsed: Schema) -> Schema:
    text = 'The standard deviation of the variable of this name, such as "0.05 mm", or a share of its value, "1 %".'
    return {"type": ["number", "string"], "description": text}


class ToleranceSection(Section):
    model_config = ConfigDict(extra="allow")
    # Every other key names a variable.
    __pydantic_extra__: dict[str, Annotated[OwnTolerance, WithJsonSchema({}), Written(_as_written)]]

    std: Annotated[float, quantity("mm"), Field(ge=0)] = 0.0
    """The standard deviation of one deviation that all the `variables` share. It may be up to 15 % of the smallest,
    or of the part's mean wall if they are offsets of faces."""
    variables: OneOrMore = Field(default=[])
    """The design variables that deviate together by `std`. All must be lengths."""

    @property
    def own(self) -> dict[str, OwnTolerance]:
        """The variables that have a tolerance of their own, above zero."""
        return {name: each for name, each in self.__pydantic_extra__.items() if each.std}

    @model_validator(mode="before")
    @classmethod
    def _by_name(cls, table: Any, info: ValidationInfo) -> Any:
        parameters = {**part_of(info).design, **part_of(info).system}
        parsers: dict[str, Any] = {name: partial(_parse_own, each) for name, each in parameters.items()}
        return parse_each(table, parsers | dict.fromkeys(cls.model_fields, lambda value: value), required=False)

    @field_validator("variables")
    @classmethod
    def _lengths(cls, names: list[str], info: ValidationInfo) -> list[str]:
        lengths = [name for name, parameter in part_of(info).design.items() if parameter.unit == "mm"]
        for name in names:
            if name not in lengths:
                raise ValueError(f'"{name}" is not a design variable in mm. Choose from {", ".join(lengths)}.')
        return names

    def check(self, part: Part, variables: Mapping[str, Variable]) -> None:
        """Raise a `KeyedError` for a tolerance that does not suit the values which its variables take."""
        for name in self.variables:
            _check_small("tolerance.std", self.std, part, name, _range(variables[name])[0])
        if self.std and not self.variables:
            raise KeyedError("tolerance.variables", "name the design variables that have this tolerance.")
        for name, own in self.own.items():
            key, (low, high) = f"tolerance.{name}", _range(variables[name])
            parameter = {**part.design, **part.system}[name]
            if own.is_share and _has_offsets(part):
                raise KeyedError(
                    key, f'{name} is an offset, so a share of it means nothing. Give a length, like "0.1 mm".'
                )
            if own.is_share and low == high == 0:
                fix = f'"0.1 {parameter.unit}"' if parameter.unit else "0.1"
                raise KeyedError(key, f"{name} is 0, and so is any share of it. Give a standard deviation, like {fix}.")
            if not own.is_share and name in part.design and parameter.unit == "mm" and (low > 0 or _has_offsets(part)):
                _check_small(key, own.std, part, name, low)
            std = own.std * max(-low, high) if own.is_share else own.std
            if 2 * REACH * std > parameter.high - parameter.low:
                limits = f"{parameter.low:g} to {parameter.high:g} {parameter.unit}".strip()
                raise KeyedError(
                    key, f"it is too wide for what the model can take, {limits}. Give one standard deviation."
                )

    def tolerances(self, part: Part, variables: Mapping[str, Variable], *, remeshed: bool) -> tuple[Tolerance, ...]:
        """One for each independent deviation. The `variables` have the bounds that FE runs may cover."""
        limits = {name: (each.low, each.high) for name, each in {**part.design, **part.system}.items()}
        found, offsets = [], _has_offsets(part)
        if self.std:
            common = {name: limits[name] for name in self.variables}
            found.append(Tolerance("tolerance", self.std, False, common, common, True, False, remeshed, offsets))
        for name, own in self.own.items():
            of_shape, (low, high) = name in part.design, _range(variables[name])
            # An eccentricity or an angle near zero may harm either way. A system's two sides cost no FE run.
            near_zero = max(low, -high) * _MOST_SHARE < (0 if own.is_share else own.std)
            tolerance = Tolerance(
                name=f"tolerance.{name}",
                std=own.std,
                is_share=own.is_share,
                bounds={name: (of_shape and variables[name].bounds) or limits[name]},
                limits={name: limits[name]},
                changes_shape=of_shape,
                both_sides=(near_zero and not offsets) or not of_shape,
                remeshed=remeshed and of_shape,
                of_offsets=offsets,
            )
            found.append(tolerance)
        return tuple(found)


def _parse_own(parameter: Parameter, entry: Any) -> OwnTolerance:
    if parameter.choices or parameter.whole:
        raise ValueError(f"{'a count' if parameter.whole else 'a choice of names'} cannot have a tolerance. Remove it.")
    is_share = isinstance(entry, str) and unit_of(entry).strip().lower() in _PER_CENT
    is_zero = entry in (0, "0") and not isinstance(entry, bool)
    std = number(entry, "" if is_share or is_zero else parameter.unit)
    if std < 0:
        raise ValueError("a standard deviation cannot be negative.")
    if is_share and std > _MOST_SHARE:
        raise ValueError("it is over 15 % of the value. Give one standard deviation.")
    return OwnTolerance(std=std, is_share=is_share)


def _range(variable: Variable) -> tuple[float, float]:
    values = [float(each) for each in variable.bounds or variable.each or [variable.baseline]]
    return min(values), max(values)


def _has_offsets(part: Part) -> bool:
    return isinstance(part.model, ImportedPart)


def _check_small(key: str, std: float, part: Part, name: str, smallest: float) -> None:
    what, size = ("the part's mean wall", part.model.wall) if _has_offsets(part) else (f"the smallest {name}", smallest)
    if std > _MOST_SHARE * abs(size):
        raise KeyedError(key, f"it is over 15 % of {what}, {size:g} mm. Give one standard deviation.")
