"""The keys of a study file and of a fatigue job, and how they must fit together."""

import math
from functools import partial
from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, ValidationInfo, WithJsonSchema, field_validator, model_validator

from fe_adapters import PinForce
from rbdo.search.space import Variable
from rbdo.study import load_sections, own_sections, sections, written
from rbdo.study.cad_part.offsets import without_faces
from rbdo.study.cad_part.section import CadPartSection
from rbdo.study.cluster import Cluster
from rbdo.study.constraints import GoalsSection
from rbdo.study.fatigue import FatigueSection
from rbdo.study.material_defaults import with_named_material
from rbdo.study.part_test_section import PartTestSection
from rbdo.study.sections import AnyCase, Count, Section, parse_each, parse_static, part_of
from rbdo.study.snapshot import Snapshot
from rbdo.study.tolerances import ToleranceSection
from rbdo.study.uncertainty import UncertaintySection
from rbdo.study.variables import KeyedError, parse_variable
from rbdo.study.written import Written

_MOST_CASES = 200

# A variable is written quite unlike its parsed form, which is therefore left out of the schema.
DesignVariable = Annotated[Variable, WithJsonSchema({}), Written(written.variable)]
_ShapeVariable = Annotated[Variable, WithJsonSchema({}), Written(written.shape_variable)]
_SystemParameter = Annotated[Variable, WithJsonSchema({}), Written(written.system_parameter)]
# A model that was given as an object is stored by its name.
ModelName = Annotated[str, BeforeValidator(lambda model: model.name if isinstance(model, Snapshot) else model)]


class Heading(Section):
    """What every kind of study file begins with."""

    format_version: Literal[1]
    """The version of the study file's format."""
    name: str = Field(min_length=1, max_length=200)
    """The name of the study. Its results go to the folder `<name>-out` by default."""
    description: str = ""
    """One line that describes the study, for the report."""
    seed: Annotated[Count, Field(ge=0, lt=2**31)] = 0
    """The seed of all random sampling."""
    # Left out of every dump, so that neither a result nor a key in the store depends on it.
    cluster: Cluster | None = Field(default=None, exclude=True)
    """The [batch jobs](../how-to/clusters.md) that do the work. This section changes no result."""


class Common(Heading):
    """The keys that a part and a fatigue job share: all that leads from stress to Pf, besides the loads."""

    static: dict[str, Annotated[sections.Static, Written(written.static)]] = Field(default={})
    """The loads that are constant in time, by name. Each is one value, or the `mean` and `std` of a normal
    distribution. A static load needs no column in the load files. If a model makes its own load cycles, a load that has
    neither a history nor an entry here is zero."""
    material: sections.MaterialSection
    """The material, which is isotropic. Default: from `fatigue.material`, or else required."""
    fatigue: FatigueSection
    """The S-N curve and the multiaxial criterion."""
    uncertainty: UncertaintySection = UncertaintySection()
    """Errors that you know better than rbdo can [find them](../theory/uncertainty.md)."""
    mesh: sections.MeshSection = sections.MeshSection()
    """The element size, and the places that are left out of the assessment."""
    standard: dict[str, sections.StandardTest] = Field(default={}, max_length=50)
    """Up to 50 [standard tests](../how-to/analyses.md#standard) to compare with the service loads, by name."""
    tests: dict[str, PartTestSection] = Field(default={}, max_length=20)
    """Up to 20 [tests of the part itself](../how-to/evidence.md#enter-tests-of-the-part), on a rig or in the field, by
    name. Their failures and survivors update the failure probability."""

    @property
    def life_km(self) -> float | None:
        """The distance of the median life, if the study measures life by distance."""
        return None

    @model_validator(mode="before")
    @classmethod
    def _named_material(cls, table: Any) -> Any:
        return with_named_material(table) if isinstance(table, dict) else table

    @model_validator(mode="after")
    def _plausible_strength(self) -> Self:
        if max(self.fatigue.knee_stress, self.fatigue.curve.knee_stress) > 2 * self.material.yield_strength:
            raise KeyedError(
                "fatigue.knee_stress", "it is over twice material.yield_strength. Check both units, and its factors."
            )
        if (self.fatigue.tensile_strength or math.inf) < self.material.yield_strength:
            raise KeyedError(
                "fatigue.tensile_strength", "it is below material.yield_strength. Check both, and fatigue.material."
            )
        if self.material.allow_yield and not self.fatigue.tensile_strength:
            raise KeyedError(
                "fatigue.tensile_strength",
                "this key is missing. With material.allow_yield, it is the only limit of stress.",
            )
        self.fatigue._static = self.material
        if self.fatigue.cyclic_strength and not self.fatigue.modulus:
            raise KeyedError("material.modulus", "this key is missing, and fatigue.cyclic_strength needs it. Add it.")
        if (
            not 0.5
            <= (self.fatigue.cyclic_strength or self.material.yield_strength) / self.material.yield_strength
            <= 50
        ):
            raise KeyedError(
                "fatigue.cyclic_strength", "it is not 0.5 to 50 times material.yield_strength. Check the units of both."
            )
        return self

    @model_validator(mode="after")
    def _fitting_tests(self) -> Self:
        for name, test in self.tests.items():
            test.check_against(f"tests.{name}", self.standard, self.life_km)
        return self

    @field_validator("static", mode="before")
    @classmethod
    def _statics(cls, table: Any, info: ValidationInfo) -> Any:
        scalars = {key: load for key, load in part_of(info).loads.items() if load.components == 1}
        parsers = {key: partial(parse_static, load.unit) for key, load in scalars.items()}
        statics = parse_each(table, parsers, required=False)
        for key, each in statics.items():
            if isinstance(scalars[key], PinForce) and abs(each.mean) < 3 * each.std:
                raise KeyedError(
                    key,
                    "the static force of a pin must stay on one side of its bore, so its mean must be at least three "
                    "times its std. Give it as a column of the load files instead.",
                )
        return statics

    def _refuse_clearance(self) -> None:
        if self.mesh.clearance is not None:
            raise KeyedError(
                "mesh.clearance", "a result file does not tell where its supports are. Use mesh.exclude instead."
            )


class JobSettings(Common):
    """The keys of a fatigue job."""

    result: own_sections.ResultSection
    """The FE result of a [fatigue job](../how-to/fatigue-of-a-result.md), with linear unit load cases."""
    loads: load_sections.HistoryLoads
    """The [load histories](../how-to/load-histories.md) of one service life."""
    reliability: sections.Target = sections.Target()
    """The allowed failure probability."""

    @property
    def load_scatter(self) -> str:
        """How the loads scatter: "user" or "none"."""
        return "user" if self.loads.scatter else "none"

    @model_validator(mode="after")
    def _complete(self) -> Self:
        self._refuse_clearance()
        return self


class PartSettings(Common):
    part: CadPartSection | None = None
    """A [part from a STEP file](../how-to/step-file.md), with its faces, supports and loads."""
    model: ModelName | None = None
    """The [Python class of your part](../how-to/python-model.md), as `"module:Class"`. A module beside the study file
    is found first. Loading the study runs this code. From Python you may also give [a class or an
    instance](../how-to/notebooks.md#a-model-in-a-cell)."""
    deck: own_sections.DeckSection | None = None
    """Your own [CalculiX deck](../how-to/calculix-deck.md), to use in place of a model."""
    table: own_sections.TableSection | None = None
    """A [table of finished FE runs](../how-to/table-of-runs.md), to use in place of a model."""
    solver: Annotated[Literal["embedded", "calculix"], AnyCase] | None = None
    """The FE solver. A deck is always solved by [CalculiX](../how-to/calculix.md), and a study with a table must leave
    this key out. Default: `"embedded"`, or `"calculix"` for a deck."""
    calculix: sections.Calculix = sections.Calculix()
    """How [CalculiX](../how-to/calculix.md) is run."""
    design: dict[str, _ShapeVariable] = Field(default={}, validate_default=True)
    """The [design variables](study-files.md#values-and-overrides), which change the shape, by name. Each is one value,
    `[low, high]`, or a table with `bounds` or `choices`. A part without them is assessed as it is."""
    system: dict[str, _SystemParameter] = Field(default={}, validate_default=True)
    """The system parameters, which change only the loads, by name. An example is the [`frame`](../how-to/frames.md) of
    a part with mounts. Each is written like a design variable, or as [`"any"`](study-files.md#choices-and-any)."""
    tolerance: ToleranceSection = Field(default_factory=ToleranceSection.model_construct)
    """The [scatter of variables](../how-to/goals.md#give-variables-a-tolerance) from part to part, which is normally
    distributed. Any other key is the name of a design variable or system parameter, and gives its own standard
    deviation, such as `wall = "0.05 mm"` or `wall = "1 %"`."""
    goals: GoalsSection = GoalsSection()
    """The objective and further constraints, as [formulas](../how-to/goals.md)."""
    reliability: sections.ReliabilitySection = sections.ReliabilitySection()
    """The allowed failure probability, and how the scatter of the loads is interpreted."""
    surrogate: sections.SurrogateSection = sections.SurrogateSection()
    """The [surrogate](../how-to/surrogates.md) that replaces FE runs during the search."""
    optimizer: sections.OptimizerSection = sections.OptimizerSection()
    """How many designs the search tries on the surrogate."""
    verification: sections.Verification = sections.Verification()
    """How often the search may be repeated until FE confirms its best design."""

    @model_validator(mode="before")
    @classmethod
    def _usual_solver(cls, table: Any) -> Any:
        return table if "table" in table else {"solver": "calculix" if "deck" in table else "embedded"} | table

    @model_validator(mode="after")
    def _complete(self, info: ValidationInfo) -> Self:
        needed = ["material.density"]
        if self.table:
            self._refuse_clearance()
            if self.surrogate.form == "direct" and not self.table.command:
                raise KeyedError(
                    "surrogate.form", 'with no solver, nothing would catch the errors of "direct". Use "superposed".'
                )
            if self.solver:
                raise KeyedError("solver", "a table's runs are solved by your own solver. Name it in table.command.")
        elif self.deck:
            needed += ["mesh.clearance"]
            if self.solver != "calculix":
                raise KeyedError("solver", 'only "calculix" can solve a deck.')
        else:
            needed += ["material.modulus", "material.poisson"]
            if any(load.unit == "K" for load in part_of(info).loads.values()):
                needed.append("material.expansion")
        for key in needed:
            section, name = key.split(".")
            if getattr(getattr(self, section), name) is None:
                raise KeyedError(key, "this key is missing. Add it.")
        return self

    @model_validator(mode="after")
    def _plausible_tolerance(self, info: ValidationInfo) -> Self:
        self.tolerance.check(part_of(info), self.design | self.system)
        return self

    @model_validator(mode="after")
    def _countable_cases(self) -> Self:
        for name, variable in self.design.items():
            if variable.each:
                raise KeyedError(f"design.{name}", '"any" is for system parameters. For a catalogue, use "choices".')
        cases = math.prod(len(variable.each) or 1 for variable in self.system.values())
        if cases > _MOST_CASES:
            raise KeyedError("system", f'its "any" values make {cases} systems. List fewer, for at most {_MOST_CASES}.')
        return self

    @model_validator(mode="after")
    def _known_tests(self, info: ValidationInfo) -> Self:
        model, system = part_of(info).model, {name: each.baseline for name, each in self.system.items()}
        for name, test in self.standard.items():
            own = () if test.loads or not hasattr(model, "standard_loads") else model.standard_loads(system)
            if not test.loads and name not in own:
                others = f", or name the test after one of the model's: {', '.join(own)}" if own else ""
                raise KeyedError(f"standard.{name}.loads", f"this key is missing. Add it{others}.")
        return self

    @field_validator("design", "system", mode="before")
    @classmethod
    def _variables(cls, table: Any, info: ValidationInfo) -> Any:
        declared = part_of(info).design if info.field_name == "design" else part_of(info).system
        if info.data.get("part"):
            table = without_faces(table)
        return parse_each(table, {key: partial(parse_variable, each) for key, each in declared.items()})


class HistorySettings(PartSettings):
    loads: load_sections.HistoryLoads
    """The [load histories](../how-to/load-histories.md) of one service life."""

    @property
    def load_scatter(self) -> str:
        """How the loads scatter: "user", "cycle" or "none"."""
        return self.reliability.load_scatter if self.loads.scatter else "none"


class CycleSettings(PartSettings):
    loads: load_sections.CycleLoads
    """The loads of a model that [makes its own load cycles](../how-to/load-cycles.md), as the e-bike housing does. The
    model may add keys of its own."""
    service: sections.ServiceSection
    """The length of the service life, for a model that makes its own load cycles."""

    @property
    def load_scatter(self) -> str:
        """How the loads scatter: "user" or "cycle"."""
        return self.reliability.load_scatter

    @property
    def life_km(self) -> float:
        return self.service.distance / 1e6

    @model_validator(mode="after")
    def _plausible_distance(self) -> Self:
        if self.service.distance < self.service.distance_per_cycle:
            raise KeyedError("service.distance", "it is shorter than service.distance_per_cycle. Check both units.")
        return self
