"""Where a study's stress comes from: our mesh of its CAD, its own deck, or its table of finished runs."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

from rbdo.arrays import FloatArray, IntArray
from rbdo.basics.parameter import Values
from rbdo.fe.field import StressField
from rbdo.fe.load_weights import LoadWeights
from rbdo.fe.run_table import RunTable
from rbdo.fe.runs import Run
from rbdo.fe.shared_meshes import SharedMeshes
from rbdo.fe.solves import Size, States

# Takes a field with its mounts clamped, and gives the severity and the region of each of its points.
Survey = Callable[[StressField], tuple[FloatArray, IntArray]]


@dataclass(frozen=True)
class Capabilities:
    """What a stress model can do. It is known before anything is solved.

    Attributes:
        makes_mesh: it meshes the part itself, and so can morph and refine the mesh. Otherwise the user's mesh is taken.
        has_solver: it can solve any design. A table with no command has only its finished runs.
        table: the finished runs that it starts from, if there are any.
    """

    makes_mesh: bool
    has_solver: bool = True
    table: RunTable | None = None


class StressModel(ABC):
    """Gives the FE runs of any design. A method that returns a `Run` only queues it.

    Each field is on its design's frame, and has these `weights`. The methods that are not abstract suit a model that
    has one mesh for each design, and no CAD.
    """

    capabilities: Capabilities
    weights: LoadWeights

    @abstractmethod
    def fingerprint(self) -> str:
        """A hash of all that its runs depend on, besides their designs."""

    @abstractmethod
    def prepare(self) -> Run[Any]:
        """Start the work that every other run waits for."""

    @abstractmethod
    def training(self, design: Values) -> Run[StressField]:
        """Solve the unit load cases on the mesh that the surrogate learns from."""

    @abstractmethod
    def further(self, design: Values, guide: Run[StressField], survey: Survey) -> Run[StressField] | None:
        """Solve on a finer mesh than that of verification. Returns None if there is no way to ask for one."""

    def reference(self) -> Run[StressField]:
        """The run on whose surface the regions and hot spots of all designs are laid out."""
        return self.prepare()

    def under(self, design: Values, states: States) -> Run[StressField]:
        """Give the stress under each of these load states, in place of the unit cases."""
        run = self.training(design)
        return run.then(lambda field: field.combined(field.weights(states)))

    def verification(self, design: Values, guide: Run[StressField], survey: Survey) -> Run[StressField]:
        """Solve on the mesh that is trusted, which is made fine where the `survey` finds the `guide` severe."""
        return self.training(design)

    def trust(self, run: Run[StressField]) -> None:
        """Take note that a run of `further` has taken the place of the design's verification mesh."""
        return

    def resolves(self, field: StressField, points: IntArray) -> bool:
        """False if a verification mesh could be made much finer at these points."""
        return True

    def size(self, design: Values) -> Run[Size] | None:
        """The design's volume, or None if only a solve could tell it."""
        return None

    def on_meshes(self, shared: SharedMeshes | None, dimensions: dict[str, float]) -> "StressModel":
        """The model for one row of a sweep. It is solved on the `shared` meshes, or else makes meshes to share.

        Its methods raise `NotShared` where a shared mesh would not do as well as the row's own.
        """
        return self

    def made_meshes(self, dimensions: dict[str, float]) -> SharedMeshes:
        """The meshes on which the model has verified this one design."""
        return SharedMeshes(dimensions)

    @abstractmethod
    def model_file(self, design: Values, field: StressField) -> tuple[str, bytes] | None:
        """The suffix and the content of the model that gave this field, if there is such a file."""

    def _with_weights(self, run: Run[StressField]) -> Run[StressField]:
        """Give a run of the unit cases its weights, which the store does not keep."""
        return replace(run, stored=lambda: replace(run.stored(), load_weights=self.weights))
