"""One `Study` for all kinds: what a user can do with it, and what each kind must supply."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self, TypedDict, Unpack

from rbdo.basics.errors import InputError
from rbdo.basics.parameter import Parameter
from rbdo.fe.shared_meshes import SharedMeshes
from rbdo.kinds.run_plan import RunPlan
from rbdo.report.text import warning_lines
from rbdo.results.folder.output import Output, Writer, resolved, study_identity
from rbdo.results.provenance import provenance
from rbdo.results.result import Result
from rbdo.results.writing import write_result
from rbdo.runtime.facilities import Facilities, open_facilities
from rbdo.runtime.folders import default_folder, occupying, writable
from rbdo.runtime.inventory import RUN, SWEEP
from rbdo.runtime.progress import Progress
from rbdo.runtime.store import digest, file_digest
from rbdo.search.goals import ConstraintScale, Score
from rbdo.search.space import Design, Space
from rbdo.study.origin import Origin

Folder = str | Path | None
# A hash of some of the user's files, by a phrase that says what they are and by the keys that name them.
FileDigests = dict[tuple[str, str], str]

_NO_DESIGN = "It has no design variables, so there is nothing to optimise. Use `rbdo run`, or `rbdo sweep` with --vary."
_ONE_PROCESS = (
    "It is solved in one process, so a Dask cluster would stay idle. Use `rbdo submit` to run it as a batch job; "
    "only `rbdo sweep` can spread it over a cluster."
)
_NO_STORE = "It has no FE runs to store. Leave out --store, which only `rbdo sweep` takes for this kind."
_NO_SURROGATE = "It has one FE result, with no frames and no surrogate. Use a study of the part, or another analysis."
_NO_STRESS_FIELD = "It has no FE model, so its only analyses are `rbdo analyse sensitivity` and `evidence`."
_NO_PART = "It has no part and no failure probability to analyse. Use `rbdo sweep`."
_OF_A_PART = ("mounts", "modes", "learning")
_OF_A_FIELD = (*_OF_A_PART, "standard", "profile", "scatter", "gassner")
# All that has no meaning for a kind of study, with the reason and what to use.
_REFUSED = {
    ("fatigue-job", "optimise"): _NO_DESIGN,
    ("fatigue-job", "client"): _ONE_PROCESS,
    **{("fatigue-job", name): _NO_SURROGATE for name in _OF_A_PART},
    **{("analytical", name): _NO_STRESS_FIELD for name in _OF_A_FIELD},
    ("analytical", "client"): _ONE_PROCESS,
    ("analytical", "store"): _NO_STORE,
    ("accelerated-test", "optimise"): _NO_DESIGN,
    ("accelerated-test", "client"): _ONE_PROCESS,
    ("accelerated-test", "store"): _NO_STORE,
    **{("accelerated-test", name): _NO_PART for name in (*_OF_A_FIELD, "sensitivity", "evidence")},
}


class Resources(TypedDict, total=False):
    """Where the work is done and stored. See `rbdo.run`."""

    jobs: int | None
    store: Folder
    client: Any


@dataclass(frozen=True)
class Outcome:
    """What solving a study has found, before anything is written.

    Attributes:
        data: the result's document.
        details: what the report's figures need besides.
        files: the tables and models, by their names.
        repeatable: false if an FE run failed for a reason that may pass, such as a lack of memory.
        meshes: for a row of a sweep, the meshes that its neighbours may take.
    """

    data: dict[str, Any]
    details: Mapping[str, Any] = field(default_factory=dict)
    files: Mapping[str, Writer] = field(default_factory=dict)
    repeatable: bool = True
    meshes: SharedMeshes | None = None


@dataclass(frozen=True)
class CheapEstimate:
    """What a study's search sees of a design: its score and ln Pf. It needs no store and no workers."""

    space: Space
    scale: ConstraintScale
    score_and_risk: Callable[[Design], tuple[Score, float]]


class Study(ABC):
    """A study of any kind, checked and ready to run. `rbdo.load_study` makes one.

    Its public members are `name`, `path`, `kind`, `units`, `check`, `evaluate` and `run`. The others are internal.

    Attributes:
        kind: "part", "fatigue-job", "analytical" or "accelerated-test".
        document, command: the name of a run's main file, and the command that repeats the run.
        files: the load files and other inputs that were read.
        notes: warnings about the input.

    Example:
        >>> import rbdo
        >>> study = rbdo.load_study("tractor-test")
        >>> study.name, study.kind, study.check(quick=True)["rough"]
        ('tractor-test', 'accelerated-test', True)
    """

    kind: ClassVar[str]
    document: ClassVar[str] = RUN
    command: ClassVar[str] = "run"

    origin: Origin
    settings: Any
    files: Sequence[Path]
    notes: Sequence[str]
    quick: bool = False

    # What a user can do.

    def check(self, out: Folder = None, *, quick: bool = False, jobs: int | None = None, solve: bool = True) -> RunPlan:
        """Try the inputs, and say what a run with these options would do and cost.

        For a part, it solves the baseline once for the reactions, the time and the memory, unless `solve` is false.
        The answer's `plot()` draws the supports and loads. It writes no file but `check.html`, if `out` is given.
        """
        plan = self.sized(quick).plan(jobs, solve)
        if out:
            plan.write_page(out, self.identity)
        plan.raise_fault()
        return plan

    def evaluate(
        self, out: Folder = None, *, quick: bool = False, progress: bool = True, **resources: Unpack[Resources]
    ) -> Result:
        """Assess the study as it stands, and write the result with its report to `out`. See `rbdo.evaluate`."""
        study = self.sized(quick)
        study.require(**resources)
        study.check_readable()
        folder = writable(out or default_folder(study.name))
        # The folder is not locked, so that evaluations can share it with each other and with a run.
        output = study.reserve(folder, study.document, evaluated=True)
        with study.facilities(Progress(progress), folder, **resources) as facilities:
            outcome = study.assess(facilities)
        # Another command may have written there in the meantime.
        return study.write(output.reserved(), outcome)

    def run(
        self, out: Folder = None, *, quick: bool = False, progress: bool = True, **resources: Unpack[Resources]
    ) -> Result:
        """Solve the study, and write the result with its report to the folder `out`. See `rbdo.run`."""
        study = self.sized(quick)
        study.require(**resources)
        study.check_runnable()
        folder = writable(out or default_folder(study.name))
        output = study.reserve(folder, study.document)
        with (
            occupying(folder, study.command, study.name, progress) as journal,
            study.facilities(journal, folder, **resources) as facilities,
        ):
            outcome = study.solve(facilities) if study.is_optimised else study.assess(facilities)
            with journal.stage("Writing the result"):
                return study.write(output, outcome)

    @property
    def name(self) -> str:
        return self.settings.name

    @property
    def path(self) -> Path:
        """The study's file."""
        return self.origin.path

    @property
    def units(self) -> dict[str, str]:
        """The unit of each design variable and system parameter."""
        sections = (self.parameters.get(name, {}) for name in ("design", "system"))
        return {name: each.unit for section in sections for name, each in section.items()}

    def __repr__(self) -> str:
        return f"Study({self.name!r}, overrides={dict(self.origin.overrides)!r})"

    # What each kind must supply.

    @classmethod
    @abstractmethod
    def load(cls, origin: Origin) -> Self:
        """Read and check the study's keys and files. Raises `InputError`."""

    @abstractmethod
    def plan(self, jobs: int | None, solve: bool) -> RunPlan:
        """Say what a run would do."""

    @abstractmethod
    def solve(self, facilities: Facilities) -> Outcome:
        """Do the work of a run."""

    @abstractmethod
    def sweep_fields(self, varied: Collection[str]) -> dict[str, Any]:
        """Give the fields of `sweep.json` that describe the study, of which the keys in `varied` are swept."""

    # What a kind may replace.

    def assess(self, facilities: Facilities) -> Outcome:
        """Do the work of an evaluation. For a kind without designs, that is the work of a run."""
        return self.solve(facilities)

    def assess_row(self, facilities: Facilities, shared: SharedMeshes | None) -> Outcome:
        """Assess one row of a sweep, which needs no files and no details.

        A part takes the `shared` meshes of another row, or raises `NotShared`.
        """
        return self.assess(facilities)

    def cheap_estimate(self, facilities: Facilities) -> CheapEstimate:
        """Give what `rbdo.pymoo_problem` rates designs by. Every kind that can optimise supplies this."""
        raise NotImplementedError

    def fixed_at(self, design: Design) -> Self:
        """Load the same study with these variables fixed."""
        return self.variant({f"design.{name}": value for name, value in design.items()})

    def quickened(self) -> Self:
        """Give the same study at low resolution, if it has a lower one."""
        return self

    def check_readable(self) -> None:  # noqa: B027
        """Refuse a bad file that is too large to be read when the study is loaded."""

    @property
    def parameters(self) -> Mapping[str, Mapping[str, Parameter]]:
        """The parameters that the model declares, by their section of the study file."""
        return {}

    @property
    def own_names(self) -> list[str]:
        """The names in keys that the user has chosen, and whose capitals therefore count."""
        return [name for section in self.parameters.values() for name in section]

    @property
    def input_files(self) -> Sequence[Path]:
        """All files that a result depends on, besides the study's own."""
        return self.files

    def fingerprint(self, facilities: Facilities) -> tuple[str, FileDigests]:
        """Hash all that a result depends on besides the settings, and hash the user's files one by one."""
        files = {(f"The file {each}", ""): file_digest(each) for each in self.input_files}
        snapshot = self.origin.snapshot
        return digest(snapshot and snapshot.key, list(files.values())), files

    # What all kinds share.

    def can(self, action: str) -> bool:
        """Tell whether this kind can "optimise", do the analysis of this name, or use a "store" or a "client"."""
        return (self.kind, action) not in _REFUSED

    def require(self, *actions: str, **resources: object) -> None:
        """Refuse the actions that this kind cannot do, and the resources that are given but are of no use to it."""
        for action in (*actions, *(name for name, value in resources.items() if value is not None)):
            if not self.can(action):
                raise InputError(f'{self.name}: this study is of the kind "{self.kind}". {_REFUSED[self.kind, action]}')

    @property
    def identity(self) -> str:
        """What tells this study's files in a folder from those of another."""
        return study_identity(self.name, self.path)

    @property
    def is_optimised(self) -> bool:
        """Whether a run searches. A study that has no variables is assessed as it is."""
        return self.can("optimise") and bool(self.settings.design or Space(getattr(self.settings, "system", {})).free)

    def check_runnable(self) -> None:
        """Refuse a run that could not succeed, before its folder is made or its batch job is queued."""
        self.check_readable()
        if self.is_optimised:
            self.check_optimisable()

    def check_optimisable(self) -> None:
        if not Space(self.settings.design).free:
            cause = "every variable is fixed" if self.settings.design else "the study has no design variable"
            raise InputError(
                f"{self.path}, key design: {cause}, so there is nothing to optimise. "
                "Give a variable bounds, or use `rbdo evaluate`."
            )

    def sized(self, quick: bool) -> Self:
        return self.quickened() if quick else self

    def variant(self, overrides: Mapping[str, Any]) -> Self:
        """Load the same study with these keys overridden as well."""
        return self.load(self.origin.overriding(overrides)).sized(self.quick)

    @contextmanager
    def facilities(
        self,
        progress: Progress,
        out: Folder = None,
        *,
        jobs: int | None = None,
        store: Folder = None,
        client: Any = None,
        sweeping: bool = False,
    ) -> Iterator[Facilities]:
        """Open the store and the workers. A sweep of any kind has a use for a store and a cluster."""
        if self.origin.snapshot:
            self.origin.snapshot.warn_if_outdated()
        folder = Path(out or default_folder(self.name)).expanduser()
        root = Path(store or folder / "store")
        root = writable(root) if sweeping or self.can("store") else root
        cluster = self.settings.cluster if sweeping or self.can("client") else None
        with open_facilities(progress, root, jobs, client, cluster and cluster.batch_system(folder)) as facilities:
            progress.log(
                f"{self!r} from {self.path}; {facilities.workers.size} workers; the store is {root.absolute()}"
            )
            yield facilities

    def reserve(self, folder: Path, document: str, more_inputs: Iterable[Path] = (), evaluated: bool = False) -> Output:
        """Find the place of a result's files in the folder, or refuse it if they would harm another file."""
        inputs, held = resolved([*more_inputs, *self.input_files]), None if evaluated else folder
        output = Output(folder, document, self.identity, self.quick, inputs, document == SWEEP, held, evaluated)
        return output.reserved()

    def write(self, output: Output, outcome: Outcome) -> Result:
        details = {"inputs": self.provenance("evaluate" if output.evaluated else self.command), **outcome.details}
        return write_result(output, outcome.data, outcome.files, details)

    def provenance(self, command: str, flags: Sequence[str] = (), more_inputs: Iterable[Path] = ()) -> dict[str, Any]:
        """Record which inputs made a result, and the command line that repeats it."""
        flags = [*flags, "--quick"] if self.quick else flags
        return provenance(self.origin, command, [*more_inputs, *self.input_files], flags)

    def plain_plan(self, figures: Mapping[str, Any], lines: Sequence[str]) -> RunPlan:
        """Put the study's name before these figures and lines, and its warnings after them."""
        fields = {"study": self.name, "kind": self.kind, **figures, "warnings": list(self.notes)}
        return RunPlan(fields, "\n".join([f"{self.name}: the study is in order.", *lines, *warning_lines(self.notes)]))
