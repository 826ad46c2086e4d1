"""The keys of an analytical study. Its model adds sections of its own."""

from functools import partial
from types import SimpleNamespace
from typing import Annotated, Any, Literal, Self

from pydantic import Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from rbdo.basics.units import refuse_other_scale
from rbdo.kinds.analytical.scatter import FORMS, ScatterEntry, parse_scatter
from rbdo.kinds.analytical.uncertain import DECLARABLE
from rbdo.study import sections
from rbdo.study.constraints import GoalsSection
from rbdo.study.schema import DesignVariable, Heading, ModelName
from rbdo.study.sections import Count, OneOrMore, Ratio, Section, parse_each
from rbdo.study.tolerances import ToleranceSection
from rbdo.study.uncertainty import UncertaintySection
from rbdo.study.variables import KeyedError, parse_variable, unknown_key
from rbdo.study.written import Written, scatter_variable

MOST_SAMPLES = 10**10
# A model may have a section of its own with one of these names, which then takes the place of rbdo's.
YIELDING = frozenset({"tolerance", "uncertain", "uncertainty"})

_ScatterVariable = Annotated[ScatterEntry, WithJsonSchema({}), Written(partial(scatter_variable, list(FORMS)))]


def as_part(own: Any) -> Any:
    """The model's variables, as `[tolerance]` asks a part for them."""
    return SimpleNamespace(design=getattr(own, "design", {}), system={}, model=own)


class AnalyticalReliability(Section):
    target: Annotated[Ratio, Field(ge=1e-12, le=0.25)] = 1e-4
    """The allowed probability that any mode fails within the service life. The default is assumed."""
    samples: Annotated[Count, Field(ge=1000, le=MOST_SAMPLES)] | None = None
    """The number of plain Monte Carlo samples that check the best design. The default is 200 / target, kept between
    20,000 and 2 million. A quick run takes a tenth of the default."""
    accept: OneOrMore = Field(default=[], max_length=100)
    """The kinds of the model's [unassessed entries](../how-to/analytical-study.md#when-a-design-is-feasible) that you
    accept. They are still listed, but do not keep a design from being feasible."""


class AnalyticalOptimizer(Section):
    population: Annotated[Count, Field(ge=8, le=1000)] = 16
    """The number of designs in each generation of NSGA-II. A quick run has 8."""
    generations: Annotated[Count, Field(ge=2, le=10_000)] = 4
    """The number of generations. Halfway through, sequential quadratic programming moves the best design onto its
    constraints. A quick run has 2 generations."""


class AnalyticalSettings(Heading):
    kind: Literal["analytical"]
    """The kind of study, here an [analytical study](../how-to/analytical-study.md)."""
    model: ModelName
    """The Python class that [gives the mass and the limit states](../how-to/analytical-study.md#your-own-model), as
    `"module:Class"`. Loading the study runs this code. From Python you may also give a class or an instance."""
    design: dict[str, DesignVariable] = Field(default={}, validate_default=True)
    """The model's [design variables](study-files.md#values-and-overrides), by name, if it has any."""
    scatter: dict[str, _ScatterVariable]
    """The [quantities that differ](../how-to/analytical-study.md#scatter) from one part or user to the next, by name.
    Each is one value, or a table with a `distribution`."""
    uncertain: dict[str, dict[str, Annotated[Ratio, Field(ge=0, le=0.5)]]] = Field(default={})
    """The scatter variables whose [level is not known exactly](../how-to/analytical-study.md#what-is-not-known), with
    the standard deviation of the logarithm for each source, as in `force = { load_record = "5 %" }`."""
    uncertainty: UncertaintySection = UncertaintySection()
    """Errors that you know better than the model or `[uncertain]` gives them. Each holds for all quantities of its
    source, and 0 leaves the source out."""
    tolerance: ToleranceSection = ToleranceSection.model_construct()
    """The [manufacturing scatter](../how-to/analytical-study.md#tolerances) of the design variables. Give any of them a
    standard deviation under its own name, as in `wall = "0.05 mm"` or `wall = "2 %"`."""
    goals: GoalsSection = GoalsSection()
    """The objective and further constraints: formulas of the design variables, `mass` and the model's responses. A
    constraint with a `probability` may also use the scatter variables."""
    reliability: AnalyticalReliability = AnalyticalReliability()
    """The allowed failure probability, and how the best design is checked against it."""
    optimizer: AnalyticalOptimizer = AnalyticalOptimizer()
    """How many designs the search tries."""

    @field_validator("design", "scatter", mode="before")
    @classmethod
    def _variables(cls, table: Any, info: ValidationInfo) -> Any:
        parse = parse_variable if info.field_name == "design" else parse_scatter
        declared = getattr(sections.part_of(info), str(info.field_name), {})
        parsed = parse_each(table, {key: partial(parse, each) for key, each in declared.items()})
        parse_each(table, {key: partial(refuse_other_scale, unit=each.unit) for key, each in declared.items()})
        return parsed

    @field_validator("tolerance", mode="before")
    @classmethod
    def _tolerance(cls, table: Any, info: ValidationInfo) -> Any:
        if cls._taken("tolerance"):
            return table
        return ToleranceSection.model_validate(table, context={"part": as_part(sections.part_of(info))})

    def section(self, name: str) -> Any:
        """One of the `YIELDING` sections, or its default if the model has taken the name."""
        return AnalyticalSettings.model_fields[name].default if self._taken(name) else getattr(self, name)

    @classmethod
    def _taken(cls, name: str) -> bool:
        return any(name in getattr(each, "model_fields", ()) for each in cls.__bases__[:-1])

    @model_validator(mode="before")
    @classmethod
    def _with_sources(cls, table: Any) -> Any:
        entries = table.get("uncertain") if not cls._taken("uncertain") else None
        for name, entry in entries.items() if isinstance(entries, dict) else ():
            if not isinstance(entry, dict):
                raise KeyedError(f"uncertain.{name}", 'give a table that names the source, like { sn_curve = "3 %" }.')
        return table

    @model_validator(mode="after")
    def _known_sources(self) -> Self:
        for name, sources in self.section("uncertain").items():
            if name not in self.scatter:
                raise KeyedError(f"uncertain.{name}", unknown_key(name, self.scatter))
            for source in (each for each in sources if each not in DECLARABLE):
                raise KeyedError(f"uncertain.{name}.{source}", unknown_key(source, DECLARABLE))
            if self.scatter[name].value == 0:
                raise KeyedError(f"uncertain.{name}", f"a factor leaves scatter.{name} at 0. Give it another value.")
        return self

    @model_validator(mode="after")
    def _searchable(self, info: ValidationInfo) -> Self:
        for name in (name for name, variable in self.design.items() if variable.each):
            raise KeyedError(f"design.{name}", '"any" is not for design variables. For a catalogue, use "choices".')
        if not self._taken("tolerance"):
            self.tolerance.check(as_part(sections.part_of(info)), self.design)
        if all(each.is_fixed for each in self.scatter.values()):
            raise KeyedError("scatter", "nothing scatters, so there is no probability. Give one a distribution.")
        return self
