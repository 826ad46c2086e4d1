"""The keys of a study file. Values are converted here, once, to N, mm, MPa, K and kg."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationInfo,
    field_validator,
    model_validator,
)

from rbdo.part import Part
from rbdo.study.variables import KeyedError, Variable, check_keys, number, parse_value, parse_variable


def _in(unit: str, internal: float = 1.0) -> BeforeValidator:
    """Messages suggest `unit`, which is `internal` times the unit used inside."""
    return BeforeValidator(lambda value: number(value, unit) * internal)


Length = Annotated[float, _in("mm"), Field(gt=0)]
Stress = Annotated[float, _in("MPa"), Field(gt=0)]
Ratio = Annotated[float, _in("")]
AnyCase = BeforeValidator(lambda value: value.lower() if isinstance(value, str) else value)
OneOrMore = Annotated[list[str], BeforeValidator(lambda value: [value] if isinstance(value, str) else value)]
Count = Annotated[int, Field(strict=True)]


class Section(BaseModel):
    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False)


def _part(info: ValidationInfo) -> Part:
    assert info.context is not None
    return info.context["part"]


def _each(table: Any, parsers: Mapping[str, Callable[[Any], Any]], *, required: bool = True) -> dict[str, Any]:
    """Parse a table whose keys the model decides, in the model's order."""
    check_keys(table, parsers, required=parsers if required else ())
    parsed = {}
    for key, parse in parsers.items():
        try:
            if key in table:
                parsed[key] = parse(table[key])
        except KeyedError as error:
            raise KeyedError(f"{key}.{error.key}", str(error)) from None
        except ValueError as error:
            raise KeyedError(key, str(error)) from None
    return parsed


class Histogram(Section):
    edges: list[float] = Field(min_length=2, max_length=101)
    shares: list[Annotated[Ratio, Field(ge=0)]]

    @field_validator("edges", mode="before")
    @classmethod
    def _convert(cls, edges: Any, info: ValidationInfo) -> Any:
        return [number(edge, _part(info).level_unit) for edge in edges] if isinstance(edges, list) else edges

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.edges != sorted(set(self.edges)) or self.edges[0] < 0:
            raise KeyedError("edges", "they must start at zero or above and rise from each to the next.")
        if len(self.shares) != len(self.edges) - 1:
            raise KeyedError("shares", f"{len(self.edges)} edges need {len(self.edges) - 1} shares.")
        if abs(sum(self.shares) - 1) > 0.01:
            raise KeyedError("shares", f'they add up to {sum(self.shares):.4g}. Make it 1, or write "12 %".')
        return self


class Loads(Section):
    files: OneOrMore = []
    blocks: Annotated[Count, Field(ge=16, le=5000)] = 500
    histogram: Histogram | None
    options: dict[str, float | str]

    @model_validator(mode="before")
    @classmethod
    def _gather(cls, table: Any, info: ValidationInfo) -> Any:
        declared = _part(info).load_options
        check_keys(table, ["files", "blocks", "histogram", *declared], required=declared)
        own = {key: value for key, value in table.items() if key not in declared}
        if own.get("histogram", "measured") == "measured":
            if not own.get("files"):
                raise KeyedError("histogram", "with no loads.files there is no measurement to take it from.")
            own["histogram"] = None
        elif not isinstance(own["histogram"], dict):
            raise KeyedError("histogram", 'give a table with "edges" and "shares", or "measured".')
        parsers = {key: partial(parse_value, each) for key, each in declared.items()}
        return own | {"options": _each({key: table[key] for key in declared}, parsers)}


class Service(Section):
    distance: Annotated[float, _in("km", 1e6), Field(gt=0)]
    distance_per_cycle: Annotated[float, _in("m", 1e3), Field(gt=0)]
    distance_scatter: Annotated[Ratio, Field(ge=0, le=2)] = 0.0


class Static(Section):
    mean: float
    std: float


class Tolerance(Section):
    std: Annotated[float, _in("mm"), Field(ge=0)] = 0.0
    variables: OneOrMore = []

    @field_validator("variables")
    @classmethod
    def _lengths(cls, names: list[str], info: ValidationInfo) -> list[str]:
        lengths = [name for name, parameter in _part(info).design.items() if parameter.unit == "mm"]
        for name in names:
            if name not in lengths:
                raise ValueError(f'"{name}" is not a design variable in mm. Choose from {", ".join(lengths)}.')
        return names


class Material(Section):
    modulus: Stress
    poisson: Annotated[Ratio, Field(gt=-1, le=0.49)]
    density: Annotated[float, _in("g/cm^3", 1e-6), Field(gt=0)]
    expansion: Annotated[float, _in("1/K")]
    yield_strength: Stress

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.modulus < 10 * self.yield_strength:
            raise KeyedError("modulus", "it is under ten times material.yield_strength. Check the units of both.")
        if not 0.01 <= self.density * 1e6 <= 25:
            raise KeyedError("density", f"no solid has {self.density * 1e6:.3g} g/cm^3. Check the unit.")
        if abs(self.expansion) > 1e-3:
            raise KeyedError("expansion", 'no solid expands that much. Write it like "22e-6 1/K".')
        return self


class Fatigue(Section):
    criterion: Annotated[Literal["findley"], AnyCase] = "findley"
    limit_ratio: Annotated[Ratio, Field(gt=1, le=2)]
    mean_cap: Annotated[Ratio, Field(ge=1)] = 3.0
    knee_stress: Stress
    knee_cycles: Annotated[Ratio, Field(ge=1)]
    slope: Annotated[Ratio, Field(gt=1, le=30)]
    miner: Annotated[Literal["original", "elementary", "haibach"], AnyCase] = "haibach"
    allowable_damage: Annotated[Ratio, Field(gt=0, le=10)]
    strength_scatter: Annotated[Ratio, Field(ge=0.01, le=1)] = 0.10


class Reliability(Section):
    target: Annotated[Ratio, Field(gt=0, lt=1)] = 1e-4


class Mesh(Section):
    size: Length
    clearance: Annotated[float, _in("mm"), Field(ge=0)]


class Surrogate(Section):
    model: Annotated[Literal["auto", "gp", "rf", "xgboost"], AnyCase] = "auto"
    form: Literal["superposed"] = "superposed"
    designs: Annotated[Count, Field(ge=4, le=500)] | None = None
    validation_designs: Annotated[Count, Field(ge=1, le=100)] = 4
    hot_share: Annotated[Ratio, Field(gt=0, le=1)] = 0.05


class Optimizer(Section):
    population: Annotated[Count, Field(ge=8, le=1000)] = 24
    generations: Annotated[Count, Field(ge=2, le=10_000)] = 12


class Verification(Section):
    rounds: Annotated[Count, Field(ge=1, le=50)] = 6


class Settings(Section):
    format_version: Literal[1]
    name: str = Field(min_length=1, max_length=200)
    description: str = ""
    model: str
    solver: Literal["embedded"] = "embedded"
    seed: Annotated[Count, Field(ge=0, lt=2**31)] = 0
    design: dict[str, Variable]
    system: dict[str, Variable] = Field(default={}, validate_default=True)
    loads: Loads
    service: Service
    static: dict[str, Static] = {}
    tolerance: Tolerance = Tolerance()
    material: Material
    fatigue: Fatigue
    reliability: Reliability = Reliability()
    mesh: Mesh
    surrogate: Surrogate = Surrogate()
    optimizer: Optimizer = Optimizer()
    verification: Verification = Verification()

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.fatigue.knee_stress > 2 * self.material.yield_strength:
            raise KeyedError(
                "fatigue.knee_stress", "it is over twice material.yield_strength. Check the units of both."
            )
        if self.service.distance < self.service.distance_per_cycle:
            raise KeyedError("service.distance", "it is shorter than service.distance_per_cycle. Check both units.")
        for name in self.tolerance.variables:
            smallest = min(self.design[name].bounds or [float(self.design[name].baseline)])
            if self.tolerance.std > 0.15 * abs(smallest):
                raise KeyedError(
                    "tolerance.std",
                    f"it is over 15 % of the smallest {name}, {smallest:g} mm. Give one standard deviation.",
                )
        return self

    @field_validator("design", "system", mode="before")
    @classmethod
    def _variables(cls, table: Any, info: ValidationInfo) -> Any:
        declared = _part(info).design if info.field_name == "design" else _part(info).system
        return _each(table, {key: partial(parse_variable, each) for key, each in declared.items()})

    @field_validator("static", mode="before")
    @classmethod
    def _statics(cls, table: Any, info: ValidationInfo) -> Any:
        scalars = {key: each for key, each in _part(info).loads.items() if each.load.components == 1}
        return _each(table, {key: partial(_static, each.unit) for key, each in scalars.items()}, required=False)


def _static(unit: str, table: Any) -> Static:
    if not isinstance(table, dict):
        return Static(mean=number(table, unit), std=0)
    values = _each({"std": f"0 {unit}"} | table, dict.fromkeys(["mean", "std"], partial(number, unit=unit)))
    if values["std"] < 0:
        raise KeyedError("std", "a standard deviation cannot be negative.")
    return Static(**values)
