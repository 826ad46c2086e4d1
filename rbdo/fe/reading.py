"""What a worker does for a deck or a table: solve if need be, read the result, and check it."""

import tempfile
import zlib
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from fe_adapters import FEError
from fe_adapters.conventions import Conventions
from fe_adapters.mesh.skin import SkinResult
from fe_adapters.readers.checks.dependence import unanswered
from fe_adapters.solvers.calculix.deck.user_deck import SolvedDeck
from fe_adapters.solvers.calculix.program import Ccx
from rbdo.arrays import IntArray
from rbdo.basics.errors import InputError
from rbdo.basics.units import factor
from rbdo.fe.deck import Deck
from rbdo.fe.field import Box, StressField, Subsurface, clear_of, outside
from rbdo.fe.result_files import converted, read_result
from rbdo.fe.subsurface.completion import completed
from rbdo.fe.user_command import UserCommand


class Unconfirmed(InputError):
    """A doubt about a result that the user must settle by a key. It concerns all runs of a table, and stops it."""


@dataclass(frozen=True)
class ResultReader:
    """How the user's results become a field."""

    length_unit: str
    stress_unit: str
    conventions: Conventions
    clearance: float
    excluded: tuple[Box, ...]
    subsurface: Subsurface

    def file(self, path: Path) -> tuple[StressField, IntArray]:
        """Read a result file, and give its field and the number of each node. Raises `InputError`."""
        result = read_result(path, self.length_unit, self.stress_unit, self.conventions)
        if result.stress.shape[1] != (steps := len(self.conventions.loads)):
            raise InputError(
                f"{path}: it holds {result.stress.shape[1]} sets of stress, but `steps` lists {steps}. "
                "List one load for each, in the file's order."
            )
        try:
            field = StressField.of(result, outside(result.skin.points, self.excluded))
        except FEError as error:
            raise InputError(f"{path}: {error}") from None
        self._check_steps(path, result)
        if result.crude and not self.conventions.allow_linear_elements:
            raise Unconfirmed(
                f"{path}: the stress comes from {result.crude}, and so misses the peak at the surface. "
                "Export the stress of quadratic elements at their nodes. If you have shown that this result is fine "
                "enough, set allow_linear_elements = true beside the key `steps`."
            )
        return self._completed(field, result), result.node_ids

    def _completed(self, field: StressField, result: SkinResult) -> StressField:
        # The size of each step's load is arbitrary, so each counts as if it gave the same peak stress.
        peaks = np.maximum(field.stress.max(axis=0), -field.stress.min(axis=0)).max(axis=1)
        return completed(field, result.body, result.mirrors, self.subsurface, np.diag(1 / peaks))

    def _check_steps(self, path: Path, result: SkinResult) -> None:
        loads, signs = self.conventions.loads, unanswered(result.dependence, result.stress, self.conventions)
        if not signs:
            return
        # Where loads pile up, a step's base is the latest one that it holds.
        first = min(signs, key=lambda each: ((each.other or 0) > each.step, each.step, -(each.other or 0)))
        if first.other is None:
            fix = "Solve it as a linear step."
        elif first.other > first.step:
            fix = "Solve the common load first and alone, or each load alone (in CalculiX with OP=NEW)."
        else:
            fix = (
                "Solve each load alone (in CalculiX with OP=NEW). Or give each such entry of `steps` the earlier step "
                f'whose whole state it holds, which is then subtracted: {{ load = "{loads[first.step]}", value = ..., '
                f'on_top_of = "{loads[first.other]}" }}.'
            )
        raise Unconfirmed(
            f'{path}: step {first.step + 1}, "{loads[first.step]}", {first.sign}, so it cannot be scaled and added as '
            f"a load case of its own. {fix} If the steps are independent after all, set independent_steps = true "
            "beside the key `steps`."
        )

    def finished_run(self, path: Path) -> StressField:
        """Read one of many runs. A bad file raises `FEError`, so that the study can go on without it."""
        try:
            return self.file(path)[0]
        except Unconfirmed:
            raise
        except InputError as error:
            raise FEError(str(error)) from None

    def command(self, command: UserCommand, suffix: str, seconds: float, values: dict[str, float]) -> StressField:
        """Run the user's command for these values, and read the result that it writes."""
        with tempfile.TemporaryDirectory() as work:
            path = Path(work) / f"result{suffix}"
            command.run(values, path, Path(work) / "command.log", seconds)
            return self.finished_run(path)

    def deck(self, deck: Deck, ccx: Ccx, values: dict[str, float]) -> StressField:
        """Solve the user's deck for these values of its placeholders."""
        return self.solved_deck(deck.solve(values, ccx))

    def solved_deck(self, solved: SolvedDeck) -> StressField:
        result = converted(solved.result, self.length_unit, self.stress_unit)
        length = factor(self.length_unit, "mm")
        points, singular = result.skin.points, solved.singular * length
        wanted, clear = outside(points, self.excluded), clear_of(points, singular, self.clearance)
        field = replace(StressField.of(result, wanted & clear), in_clearance=wanted & ~clear)
        force, own = factor(self.stress_unit, "MPa") * length**2, solved.reactions
        reactions = replace(
            own, centres=length * own.centres, forces=force * own.forces, moments=force * length * own.moments
        )
        field = replace(field, reactions=reactions, attachments=solved.attachments.scaled(length, force))
        field = self._completed(field, result)
        return replace(field, deck=np.frombuffer(zlib.compress(solved.text.encode()), dtype=np.uint8))
