"""The checked content of the study file of a part."""

import inspect
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from fe_adapters import FEError, Frame, PinForce
from fe_adapters.solvers.calculix.program import Ccx
from rbdo.arrays import FloatArray
from rbdo.basics.errors import InputError, RunError, noting
from rbdo.basics.parameter import Values
from rbdo.design.budget import FULL, QUICK, Budget
from rbdo.design.tolerances import Tolerance
from rbdo.fe.deck import Deck
from rbdo.fe.frames import Frames
from rbdo.fe.imported_part import ImportedPart
from rbdo.fe.part import Part
from rbdo.fe.run_table import RunTable
from rbdo.fe.stress_model import Capabilities
from rbdo.loads.history import History
from rbdo.loads.service import Service
from rbdo.runtime.versions import model_digest
from rbdo.search.goals import ROBUSTNESS, Goals
from rbdo.search.space import Space, Variable
from rbdo.study.chosen_mesh import with_chosen_mesh
from rbdo.study.duty import choose_cycles, read_histories
from rbdo.study.origin import Origin
from rbdo.study.own_models import read_deck, read_runs
from rbdo.study.parts import read_frames, read_part
from rbdo.study.python_objects import OBJECT_NAME, REGRESSOR_KEY, OwnRegressor
from rbdo.study.schema import CycleSettings, HistorySettings
from rbdo.study.snapshot import with_files
from rbdo.study.variables import unknown_key

# The most that a quick run spends, unless the user overrides the key.
_QUICK = {
    "loads.blocks": 200,
    # In one design alone the stress may hardly vary, and R^2 would then have nothing to measure the error against.
    "surrogate.validation_designs": 2,
    "surrogate.samples": 100,
    "surrogate.tuning_trials": 2,
    "surrogate.tuning_folds": 2,
    "optimizer.population": 12,
    "optimizer.generations": 4,
}


@dataclass(frozen=True, repr=False)
class PartInputs:
    """The settings of a part's study, and all that was read for them.

    Attributes:
        part_file, part_digest: the model's module, unless it was given as an object; and its hash when it was loaded.
        nominal, nominal_frame: the design and the frame that the training mesh is made for. They are the file's
            baseline and ignore overrides, so that variants of a study share their FE runs.
        spans: the width of each design variable's bounds in the file, or 0 if it has none there.
        ccx: the CalculiX program, if that is the solver.
        notes: warnings about the input.
    """

    origin: Origin
    settings: CycleSettings | HistorySettings
    part: Part
    part_file: Path | None
    part_digest: str
    goals: Goals
    deck: Deck | None
    table: RunTable | None
    ccx: Ccx | None
    nominal: Mapping[str, float]
    nominal_frame: Frame | None
    spans: Mapping[str, float]
    frames: Frames
    files: Sequence[Path]
    service: Service | History
    notes: Sequence[str]
    quick: bool = False

    @property
    def path(self) -> Path:
        return self.origin.path

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def units(self) -> dict[str, str]:
        """The unit of each design variable and system parameter."""
        return {name: each.unit for name, each in {**self.part.design, **self.part.system}.items()}

    @property
    def budget(self) -> Budget:
        return QUICK if self.quick else FULL

    @property
    def space(self) -> Space:
        return Space(self.settings.design | self.settings.system)

    @property
    def shapes(self) -> Space:
        """The designs that FE runs may cover: with a table, its runs as well as the bounds."""
        if not self.table:
            return Space(self.settings.design)
        variables = {}
        for name, variable in self.settings.design.items():
            ends = [*self.table.span(name), *(variable.bounds or ())]
            variables[name] = Variable(variable.baseline, (min(ends), max(ends)) if min(ends) < max(ends) else None)
        return Space(variables)

    @property
    def capabilities(self) -> Capabilities:
        """What its stress model can do."""
        has_solver = not self.settings.table or bool(self.settings.table.command)
        return Capabilities(makes_mesh=not (self.deck or self.table), has_solver=has_solver, table=self.table)

    @property
    def regressor(self) -> OwnRegressor | None:
        """The surrogate's regressor, if it was given as an object."""
        found = self.origin.objects.get(self.settings.surrogate.model)
        return found if isinstance(found, OwnRegressor) else None

    @property
    def tolerances(self) -> tuple[Tolerance, ...]:
        variables = {**self.shapes.variables, **self.settings.system}
        return self.settings.tolerance.tolerances(self.part, variables, remeshed=not self.capabilities.makes_mesh)

    @property
    def typical_loads(self) -> Mapping[str, FloatArray]:
        """A few severe states, `load -> [state, component]`."""
        if isinstance(self.service, History):
            return self.service.typical_loads({name: each.mean for name, each in self.settings.static.items()})
        return self.part.model.typical_loads()

    def dimensions(self, design: Values) -> dict[str, float]:
        """Give the values that decide a design's shape. System parameters change no FE run."""
        return {name: float(design[name]) for name in self.part.design}


def as_override(study: PartInputs, name: str, value: float | str) -> float | str:
    """Write a variable's value as an override. A path becomes absolute, as overrides start in another folder."""
    if name == "frame" and value not in study.part.system[name].choices:
        return str(study.origin.file("system.frame", str(value)).resolve())
    return value


def quickened(study: PartInputs) -> PartInputs:
    """Give the same inputs at low resolution."""
    settings = study.settings
    for key, most in _QUICK.items():
        name, item = key.split(".")
        section = getattr(settings, name)
        if key not in study.origin.overrides and hasattr(section, item):
            smaller = section.model_copy(update={item: min(most, getattr(section, item))})
            settings = settings.model_copy(update={name: smaller})
    if isinstance(settings, HistorySettings):
        return replace(study, settings=settings, quick=True)
    with noting() as notes:
        _, service = choose_cycles(study.origin, study.part, settings)
        read_frames(study.origin, study.part, settings)
        read_deck(study.origin, settings, study.part)
    return replace(study, settings=settings, service=service, notes=tuple(notes), quick=True)


def read_part_inputs(origin: Origin) -> PartInputs:
    with noting() as of_part:
        part = read_part(origin)
    schema: Any = CycleSettings if part.makes_cycles else HistorySettings
    settings = origin.checked(schema, part)
    if OBJECT_NAME.fullmatch(name := settings.surrogate.model) and not isinstance(
        origin.objects.get(name), OwnRegressor
    ):
        raise origin.error(REGRESSOR_KEY, f"{name} is no regressor at hand. Give the object itself to rbdo.load_study.")
    stress_limit = None if settings.material.allow_yield else settings.material.yield_strength
    goals = Goals.of(settings.goals.minimize, settings.goals.formulas, part.model, stress_limit)
    goals = replace(goals, probabilities=settings.goals.probabilities)
    service: Service | History
    with noting() as notes:
        if part.makes_cycles:
            files, service = choose_cycles(origin, part, settings)
        else:
            files, service = read_histories(origin, part, settings.loads, settings.static)
        frames = read_frames(origin, part, settings)
    try:
        plain = replace(origin, overrides={})
        with noting():
            in_file = plain.checked(schema, part)
            nominal_frames = read_frames(plain, part, in_file)
    except InputError:  # The overrides supply what the file lacks.
        in_file, nominal_frames = settings, frames
    try:
        with noting() as doubts:
            deck, table = read_deck(origin, settings, part), read_runs(origin, settings, part, goals)
        _check_goals(origin, settings, part, goals, table)
    except RunError as error:
        raise InputError(f"{origin.path}: {error}") from None
    nominal = {name: float(variable.baseline) for name, variable in in_file.design.items()}
    part_file, part_digest = _model_source(origin, part)
    settings = with_chosen_mesh(origin, settings, part.model, part_digest, nominal)
    return PartInputs(
        origin,
        _with_tested_designs(origin, settings, Space(in_file.design | in_file.system), frames, table),
        part,
        part_file,
        part_digest,
        goals,
        deck,
        table,
        _ccx(origin, settings),
        nominal,
        nominal_frames.of(Space(in_file.system).baseline),
        {name: each.bounds[1] - each.bounds[0] if each.bounds else 0.0 for name, each in in_file.design.items()},
        frames,
        files,
        service,
        tuple(dict.fromkeys([*of_part, *notes, *doubts])),
    )


def _with_tested_designs(
    origin: Origin, settings: CycleSettings | HistorySettings, in_file: Space, frames: Frames, table: RunTable | None
) -> CycleSettings | HistorySettings:
    """Name in full the design of each test of the part. An override makes another design, and must not move a test."""
    with origin.blaming("tests"):
        tests = {name: each.completed(name, in_file, frames) for name, each in settings.tests.items()}
    for name, test in tests.items():
        if table and settings.table and not settings.table.command and not table.find(test.variables):
            raise origin.error(f"tests.{name}.variables", "the table has no run of the tested design. Add that run.")
    return settings.model_copy(update={"tests": tests})


def _model_source(origin: Origin, part: Part) -> tuple[Path | None, str]:
    if snapshot := origin.snapshot:
        return None, with_files(snapshot.key, snapshot.files)
    if part.model is None:
        return None, ""
    if isinstance(part.model, ImportedPart):
        return None, part.model.digest
    file = Path(inspect.getfile(type(part.model)))
    return file, model_digest(type(part.model).__qualname__, file)


def _ccx(origin: Origin, settings: CycleSettings | HistorySettings) -> Ccx | None:
    if settings.solver != "calculix":
        return None
    name = settings.calculix.executable
    if name and len(Path(name).parts) > 1:
        name = str(origin.root("calculix.executable").resolve() / Path(name).expanduser())
    ccx = Ccx(name, settings.calculix.time_limit)
    try:
        ccx.version()
    except FEError as error:
        raise origin.error("calculix.executable" if name else "solver", str(error)) from None
    return ccx


def _check_goals(
    origin: Origin, settings: CycleSettings | HistorySettings, part: Part, goals: Goals, table: RunTable | None
) -> None:
    baseline = Space(settings.design | settings.system).baseline
    known = [*goals.known_at_once(baseline), "mass", "peak_mises", *ROBUSTNESS]
    if table and settings.table and not settings.table.command:
        known += table.rows[0].responses
    # The deflection of a mounted part would lack that of its frame, which is not solved for.
    if not part.mounted:
        # A bearing has no one unit case, even if its force has only one component.
        linear = [name for name, load in part.loads.items() if load.components == 1 and not isinstance(load, PinForce)]
        known += [f"deflection_{name}" for name in linear]
    check_goal_names(origin, goals, known)
    alike = settings.load_scatter != "user"
    for key, names in _formulas(goals).items():
        if "damage_std" in names and alike:
            raise origin.error(
                key,
                'all users have the same loads, so damage_std is 0. It needs reliability.load_scatter = "user", '
                "and loads that scatter.",
            )
    goals.allows(baseline)


def check_goal_names(origin: Origin, goals: Goals, known: list[str]) -> None:
    for key, names in _formulas(goals).items():
        if not names:
            raise origin.error(key, "it names no variable or response, so no design could change it.")
        for name in sorted(names - set(known)):
            raise origin.error(key, f'"{name}" is an ' + unknown_key(name, known).replace("key", "name"))


def _formulas(goals: Goals) -> dict[str, frozenset[str]]:
    """Give the names that each formula of the goals uses, by the formula's key."""
    constraints = {f"goals.constraints.{name}": each.names for name, each in goals.constraints.items()}
    return {"goals.minimize": goals.minimize.names, **constraints}
