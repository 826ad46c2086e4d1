"""The sections of a study file. Values are converted here, once, to N, mm, MPa, K and kg."""

import math
import shlex
from collections import ChainMap
from collections.abc import Callable, Mapping
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationInfo, field_validator, model_validator

from rbdo.basics.expressions import Expression
from rbdo.fe.part import Part
from rbdo.study import written
from rbdo.study.python_objects import OBJECT_NAME
from rbdo.study.variables import KeyedError, check_keys, number
from rbdo.study.written import Written, quantity
from surrogates.regressors.regressor import DEFAULTS, REGRESSORS, tunable

Length = Annotated[float, quantity("mm"), Field(gt=0)]
Stress = Annotated[float, quantity("MPa"), Field(gt=0)]
Duration = Annotated[float, quantity("min", 60), Field(gt=0)]
Ratio = Annotated[float, quantity("")]
AnyCase = Written(written.in_any_case, lambda value: value.lower() if isinstance(value, str) else value)
Listed = Written(written.one_or_more, lambda value: [value] if isinstance(value, str) else value)
OneOrMore = Annotated[list[str], Listed]
OwnQuantity = Annotated[float, Written(written.in_own_unit)]
Objective = Annotated[str, AfterValidator(lambda text: Expression(text) and text)]
Count = Annotated[int, Field(strict=True)]
Words = Annotated[
    list[str], Written(written.one_or_more, lambda value: shlex.split(value) if isinstance(value, str) else value)
]
# "auto", and then the registered regressors.
_REGRESSOR_NAMES = ChainMap[str, Any](REGRESSORS, {"auto": None})
Span = tuple[Annotated[float, quantity("mm")], Annotated[float, quantity("mm")]]


class Section(BaseModel):
    """A table of a study file, as a pydantic model that refuses unknown keys.

    A key's docstring is what editors and the manual show. It may end with "Default: ...", and link to a page.

    Example:
        >>> from rbdo.analytical import Section
        >>> class Bolts(Section):
        ...     count: int = 4
        >>> Bolts(count=6).count
        6
    """

    model_config = ConfigDict(extra="forbid", frozen=True, allow_inf_nan=False, use_attribute_docstrings=True)


def part_of(info: ValidationInfo) -> Part:
    assert info.context is not None
    return info.context["part"]


def parse_each(table: Any, parsers: Mapping[str, Callable[[Any], Any]], *, required: bool = True) -> dict[str, Any]:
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


class ServiceSection(Section):
    distance: Annotated[float, quantity("km", 1e6), Field(gt=0)]
    """The median distance that is travelled in a service life."""
    distance_per_cycle: Annotated[float, quantity("m", 1e3), Field(gt=0)]
    """The distance that one load cycle covers."""
    distance_scatter: Annotated[Ratio, Field(ge=0, le=2)] = 0.0
    """The scatter of the distance from user to user, as the standard deviation of ln(distance)."""


class Static(Section):
    mean: OwnQuantity
    """The mean of the load, with its unit."""
    std: OwnQuantity
    """The standard deviation of the load, with its unit. Default: 0."""


class MaterialSection(Section):
    modulus: Stress | None = None
    """Young's modulus. It is needed unless the stress comes from a deck or from result files. Default: from
    `fatigue.material`."""
    poisson: Annotated[Ratio, Field(gt=-1, le=0.49)] | None = None
    """Poisson's ratio. It is needed whenever `modulus` is. Default: from `fatigue.material`."""
    density: Annotated[float, quantity("g/cm^3", 1e-6), Field(gt=0)] | None = None
    """The density, from which the mass follows. A study of a part needs it; a fatigue job does not. Default: from
    `fatigue.material`."""
    expansion: Annotated[float, quantity("1/K")] | None = None
    """The coefficient of thermal expansion. A temperature load needs it. Default: from `fatigue.material`."""
    yield_strength: Stress
    """The yield strength. A design whose static stress is higher is not
    [feasible](../theory/feasibility.md#yield). Default: from `fatigue.material`, or else required."""
    elongation: Annotated[Ratio, Field(ge=0, le=0.8)] | None = None
    """The elongation at fracture A, such as `"12 %"`. The strain that a notch may take in the static check follows from
    it. Default: from `fatigue.material`, or else an assumed low value for `fatigue.material_group`."""
    allow_yield: Annotated[bool, Field(strict=True)] = False
    """Whether to accept a static stress above the yield strength, which you must then check by other means. It needs
    `fatigue.tensile_strength`."""

    @model_validator(mode="after")
    def _plausible(self) -> Self:
        if self.modulus and self.modulus < 10 * self.yield_strength:
            raise KeyedError("modulus", "it is under ten times material.yield_strength. Check the units of both.")
        if self.density and not 0.01 <= self.density * 1e6 <= 25:
            raise KeyedError("density", f"no solid has {self.density * 1e6:.3g} g/cm^3. Check the unit.")
        if self.expansion and abs(self.expansion) > 1e-3:
            raise KeyedError("expansion", 'no solid expands that much. Write it like "22e-6 1/K".')
        return self


class Target(Section):
    target: Annotated[Ratio, Field(gt=0, lt=1)] = 1e-4
    """The allowed failure probability over the service life. The default is assumed."""


class ReliabilitySection(Target):
    load_scatter: Annotated[Literal["user", "cycle"], AnyCase] = "user"
    """Whether the loads scatter from user to user or from cycle to cycle. An [analysis](../how-to/analyses.md#scatter)
    compares the two."""


class StandardTest(Section):
    """A rig test. `loads` holds one cycle, as `load -> [state][component]`. If it is empty, the model supplies it."""

    cycles: Annotated[Ratio, Field(gt=0, le=1e15)]
    """How often the test's cycle is repeated."""
    factor: Annotated[Ratio, Field(gt=0, le=100)] = 1.0
    """A factor on all loads of the test that are not static."""
    loads: dict[str, Annotated[list[list[float]], Written(written.states)]] = {}
    """The values that each load passes through in one cycle of the test, such as `["-1 kN", "5 kN"]`. A single value is
    held throughout. Default: the loads of the model's test of this name."""

    @field_validator("loads", mode="before")
    @classmethod
    def convert_loads(cls, table: Any, info: ValidationInfo) -> Any:
        parsers = {key: partial(_states, load.unit, load.components) for key, load in part_of(info).loads.items()}
        loads = parse_each(table, parsers, required=False)
        lengths = {len(states) for states in loads.values()} - {1}
        if len(lengths) != 1:
            raise ValueError(
                'a cycle takes two states or more, like ["-1 kN", "5 kN"]: the same number of states in each list.'
            )
        return loads


def _states(unit: str, components: int, entry: Any) -> list[list[float]]:
    states = [each if isinstance(each, list) else [each] for each in (entry if isinstance(entry, list) else [entry])]
    if not 0 < len(states) <= 1000 or any(len(each) != components for each in states):
        values = "1 value" if components == 1 else f"{components} values"
        raise ValueError(f"give 1 to 1000 states, each with this load's {values}.")
    return [[number(value, unit) for value in each] for each in states]


class Box(Section):
    x: Span | None = None
    """The low and the high end of the box along x. Default: unbounded."""
    y: Span | None = None
    """The low and the high end of the box along y. Default: unbounded."""
    z: Span | None = None
    """The low and the high end of the box along z. Default: unbounded."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        spans = [span for span in (self.x, self.y, self.z) if span]
        if not spans or any(low >= high for low, high in spans):
            raise ValueError('give a box as ranges from low to high, like { x = ["-1 mm", "10 mm"] }.')
        return self


class MeshSection(Section):
    size: Length | None = None
    """The [element size](../theory/meshes.md#the-sizes-that-rbdo-chooses) far from any notch. Notches are refined until
    their stress has converged. In a deck, the value fills `<mesh_size>`. Default: from the proportions of a `[part]` or
    a Python model."""
    clearance: Annotated[float, quantity("mm"), Field(ge=0)] | None = None
    """The distance from a support or another singular place within which stress is left out of the failure probability
    and [checked separately](../theory/feasibility.md#places-that-fe-cannot-resolve). A deck needs this key. With a
    table or in a fatigue job, use `exclude` instead. Default: from the proportions of a `[part]` or a Python model."""
    exclude: list[Box] = []
    """Boxes in which stress is left out on purpose, such as `[{ x = ["-1 mm", "10 mm"] }]`."""
    copies: Annotated[Count, Field(ge=1)] | None = None
    """For how many copies of itself the model stands, such as 2 for a half model. They all add to the
    [stressed surface](../theory/meshes.md#the-area-of-each-point). Default: 2 for each plane of symmetry."""
    time_limit: Duration | None = None
    """The CPU time that the mesher may take for one mesh of a `[part]` or a Python model, with all its
    [attempts](../theory/meshes.md#when-meshing-fails). Default: 75 s, and 1 s more for every 1,000 elements that the
    sizes lead one to expect."""
    _chosen: tuple[str, ...] = ()

    def with_defaults(self, lengths: dict[str, float]) -> Self:
        """A copy that has these values for the keys that the study leaves out."""
        chosen = {key: length for key, length in lengths.items() if getattr(self, key) is None}
        filled = self.model_copy(update=chosen)
        filled._chosen = tuple(chosen)
        return filled

    @property
    def chosen(self) -> dict[str, float]:
        """The keys that rbdo has filled in, with their values in mm."""
        return {key: getattr(self, key) for key in self._chosen}

    @property
    def boxes(self) -> tuple[tuple[tuple[float, ...], tuple[float, ...]], ...]:
        """The lowest and the highest corner of each box in `exclude`."""
        spans = [[span or (-math.inf, math.inf) for span in (box.x, box.y, box.z)] for box in self.exclude]
        return tuple((tuple(low for low, _ in box), tuple(high for _, high in box)) for box in spans)


class Calculix(Section):
    executable: str | None = None
    """The CalculiX program or a wrapper script, as a path or a name on `PATH`. Default: `ccx`, or else the newest
    program with a name like `ccx_2.23`."""
    time_limit: Duration = 3600.0
    """The time limit for one run of `ccx` or of a deck's command. The run is then killed, and on Linux and macOS so is
    every process that it started."""


def _regressor_name(given: Any) -> str:
    is_own = isinstance(given, str) and OBJECT_NAME.fullmatch(given)
    return given if is_own else written.name_among(_REGRESSOR_NAMES, given)


class SurrogateSection(Section):
    model: Annotated[str, Written(written.one_of(_REGRESSOR_NAMES).form, _regressor_name)] = "auto"
    """The regressor. `"auto"` takes the best of `"gp"`, `"rf"` and `"xgboost"` by cross-validation, or `"xgboost"` in
    the direct form. `"ann"` is a neural network and needs the extra `ann`. `"anfis"` is a neuro-fuzzy model. From
    Python you may also give [a scikit-learn regressor](../how-to/surrogates.md#use-a-scikit-learn-regressor)."""
    form: Annotated[Literal["superposed", "direct"], AnyCase] = "superposed"
    """Whether the surrogate learns the stress of each unit load, or that of whole load combinations."""
    designs: Annotated[Count, Field(ge=4, le=500)] | None = None
    """The number of training designs besides the baseline. Default: 4 n + 2 for n free design variables; in the direct
    form, one for every ten samples."""
    validation_designs: Annotated[Count, Field(ge=1, le=100)] = 4
    """The number of unseen designs on which the surrogate's error is measured."""
    hot_share: Annotated[Ratio, Field(gt=0, le=1)] = 0.05
    """The share of the surface nodes that each training design contributes to the hot spots."""
    tuning_trials: Annotated[Count, Field(ge=0, le=1000)] = 0
    """The number of settings of the regressor that [tuning](../how-to/surrogates.md#tune-the-regressor) tries."""
    tuning_folds: Annotated[Count, Field(ge=2, le=20)] = 4
    """The number of cross-validation folds on which each tuning trial is scored."""
    samples: Annotated[Count, Field(ge=20, le=20_000)] = 400
    """The number of load combinations that the direct form is trained on."""
    loop_points: Annotated[Count, Field(ge=1, le=200)] = 16
    """The number of surface points at which the direct form predicts stress during the search."""
    loop_cycles: Annotated[Count, Field(ge=16, le=5000)] = 40
    """The number of load cycles for which the direct form predicts stress during the search."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        if self.model in REGRESSORS and self.model not in DEFAULTS[self.form]:
            raise KeyedError(
                "model",
                f'"{self.model}" cannot take the rows of the {self.form} form. '
                f"Choose the other form, or one of: {', '.join(DEFAULTS[self.form])}.",
            )
        if self.form == "direct" and (self.designs or 0) >= self.samples:
            raise KeyedError(
                "designs", f"each needs a load combination, so give fewer than the {self.samples} samples."
            )
        if self.tuning_trials and OBJECT_NAME.fullmatch(self.model):
            raise KeyedError(
                "tuning_trials", "a regressor of your own is not tuned. Wrap it in a GridSearchCV instead."
            )
        tuned = self.model in tunable(self.form) or (self.model, self.form) == ("auto", "direct")
        if self.tuning_trials and not tuned:
            raise KeyedError(
                "tuning_trials", f"name what to tune: set surrogate.model to one of {', '.join(tunable(self.form))}."
            )
        if self.model in REGRESSORS and (lacking := REGRESSORS[self.model].missing_library()):
            raise KeyedError("model", lacking)
        return self


class OptimizerSection(Section):
    population: Annotated[Count, Field(ge=8, le=1000)] = 24
    """The number of designs in each generation of the genetic search, NSGA-II."""
    generations: Annotated[Count, Field(ge=2, le=10_000)] = 12
    """The number of generations in the first search. Later searches are shorter."""


class Verification(Section):
    rounds: Annotated[Count, Field(ge=1, le=50)] = 6
    """The largest number of rounds of searching and verifying."""


def parse_static(unit: str, table: Any) -> Static:
    if not isinstance(table, dict):
        return Static(mean=number(table, unit), std=0)
    values = parse_each({"std": f"0 {unit}"} | table, dict.fromkeys(["mean", "std"], partial(number, unit=unit)))
    if values["std"] < 0:
        raise KeyedError("std", "a standard deviation cannot be negative.")
    return Static(**values)
