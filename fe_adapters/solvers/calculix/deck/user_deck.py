"""Check and solve a user's own deck, whose steps are unit load cases that will be scaled and added."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np

from fe_adapters.arrays import FloatArray, IntArray
from fe_adapters.conventions import Conventions
from fe_adapters.errors import FEError
from fe_adapters.mesh.skin import SkinResult
from fe_adapters.readers.frd import result as frd_format
from fe_adapters.readers.nodal_result import NodalResult, skin_result
from fe_adapters.solvers.calculix.deck import supports
from fe_adapters.solvers.calculix.deck.attachments import Attachments, attachments
from fe_adapters.solvers.calculix.deck.balance import Balance
from fe_adapters.solvers.calculix.deck.cards import Card, deck_text, tidied
from fe_adapters.solvers.calculix.deck.keywords import checked_cards, model_cards
from fe_adapters.solvers.calculix.deck.links import Links
from fe_adapters.solvers.calculix.deck.loads import nodal_loads, step_cards
from fe_adapters.solvers.calculix.deck.materials import Materials, check_independent_of_temperature
from fe_adapters.solvers.calculix.deck.mesh import DeckMesh
from fe_adapters.solvers.calculix.deck.singular import singular_points
from fe_adapters.solvers.calculix.deck.steps import Key, LoadEntry, Step, initial_temperatures, loaded, read_steps
from fe_adapters.solvers.calculix.program import Ccx
from fe_adapters.solvers.reactions import Reactions

_MISFIT, _ITERATIVE_MISFIT = 1e-4, 1e-3
# A strain this small, relative to displacement over size, is rounding in a rigid motion.
_NO_STRAIN = 1e-9
_AT_LINKS = (
    "Look for a mass, spring or equation that is not joined to the part, a node in two constraints, "
    "a direction that is not coupled, a moment under *TRANSFORM, or a force on a DCOUP3D off its centre."
)
_ELSEWHERE = "Look for a free motion, a single layer of reduced-integration elements, or an iterative SOLVER=."


@dataclass(frozen=True)
class SolvedDeck:
    """The checked result of a deck.

    Attributes:
        result: in the deck's own units.
        singular: `[point, 3]`, where stress is an artefact of a support, a constraint or a point load.
        text: the whole deck as it was solved.
        attachments, reactions: its supports and loads, in the deck's own units.
    """

    result: SkinResult
    singular: FloatArray
    text: str
    attachments: Attachments
    reactions: Reactions


@dataclass(frozen=True)
class UserDeck:
    """A deck with no fault that shows without solving.

    Attributes:
        model: the cards that hold for all steps.
        loads: the nodal loads of each step, as `nodal_loads` gives them.
        doubtful: the indices of the steps whose supports need a trial.
    """

    model: list[Card]
    mesh: DeckMesh
    links: Links
    materials: Materials
    steps: list[Step]
    loads: list[FloatArray]
    doubtful: list[int]

    @classmethod
    def checked(cls, cards: Sequence[Card], step_count: int) -> "UserDeck":
        """Interpret a deck that must have `step_count` steps, and refuse every fault that shows without solving."""
        cards = checked_cards(map(tidied, cards))
        mesh = DeckMesh(cards)
        links = Links(cards, mesh)
        supports.check_distributing(mesh, links)
        initial = initial_temperatures(cards, mesh)
        materials = Materials(cards, mesh, initial)
        steps = read_steps(cards, mesh, initial)
        if len(steps) != step_count or not steps:
            raise FEError(
                f"{cards[0].place[0]}: the deck has {len(steps)} *STEP, but the study lists {step_count}. "
                "Give each load one step, in the same order."
            )
        doubtful: dict[bytes, int] = {}
        for index, step in enumerate(steps):
            supports.check_attached(step, mesh, links)
            if step.temperatures:
                check_independent_of_temperature(cards)
                materials.check_expansion(loaded(step.temperatures))
            if not supports.surely_held(step, index + 1, mesh, links):
                doubtful.setdefault(step.held.tobytes(), index)
        loads = [nodal_loads(step, mesh, links.axes, materials) for step in steps]
        return cls(model_cards(cards), mesh, links, materials, steps, loads, list(doubtful.values()))

    def solve(self, ccx: Ccx, folder: Path) -> SolvedDeck:
        """Solve the deck in `folder`, and check each step's result against its loads and supports."""
        for index in self.doubtful:
            self._try_supports(index, ccx, folder / f"supports-{index + 1}.inp")
        text, path = self._text(self.steps, self.loads), folder / "solved.inp"
        result, carrying, nodal = self._run(text, len(self.steps), ccx, path), [], []
        for index, (stress, displacement, forces) in enumerate(self._fields(result)):
            self._check_result(index, stress, displacement, forces)
            reactions = self.links.axes.local(forces) - self.loads[index][:, :3]
            carrying.append(np.abs(reactions) > _MISFIT * np.abs(forces).max())
            nodal.append(forces.copy())
        singular = singular_points(self.mesh, self.links, self.steps, carrying)
        skin = skin_result(path.with_suffix(".frd"), result, Conventions())
        held = attachments(self.mesh, self.links, self.steps, self.loads, nodal, skin.node_ids)
        return SolvedDeck(skin, singular, text, *held)

    @cached_property
    def _balance(self) -> Balance:
        return Balance(self.mesh, self.links)

    def _text(self, steps: Sequence[Step], loads: Sequence[FloatArray]) -> str:
        written = step_cards(zip(steps, loads, strict=True), self.mesh.node_ids, self.links, self.materials.initial)
        return deck_text([*self.model, *written])

    def _run(self, text: str, steps: int, ccx: Ccx, path: Path) -> NodalResult:
        path.write_text(text, encoding="utf-8")
        log = ccx.run(path)
        supports.check_ties(self.links, log)
        if "Newton-Raphson" in log:
            raise FEError("CalculiX solved this deck as a nonlinear one, so its steps could not be scaled and added.")
        result = frd_format.read(path.with_suffix(".frd"), Conventions(check_steps=True))
        if result.signs or {len(result.stress), len(result.displacement), len(result.forces)} != {steps}:
            raise FEError(f"CalculiX did not write one whole result for each of the {steps} steps.")
        return result

    def _fields(self, result: NodalResult) -> Iterator[list[FloatArray]]:
        """Yield each step's stress, displacement and forces at the deck's nodes. They are zero outside the solids."""
        assert result.node_ids is not None
        solid = np.isin(result.node_ids, self.mesh.solid_nodes)
        rows = self.mesh.node_ids.searchsorted(result.node_ids[solid])
        for fields in zip(result.stress, result.displacement, result.forces, strict=True):
            values = np.zeros((len(self.mesh.node_ids), 12))
            values[rows] = np.hstack(fields)[solid]
            yield np.hsplit(values, [6, 9])

    def _try_supports(self, index: int, ccx: Ccx, path: Path) -> None:
        trial = supports.trial_step(self.steps[index], self.mesh, self.links)
        loads = nodal_loads(trial, self.mesh, self.links.axes, self.materials)
        stress, _, forces = next(self._fields(self._run(self._text([trial], [loads]), 1, ccx, path)))
        if not self._balance.of_forces(trial, loads, forces, stress).size <= _tolerance(trial):
            raise trial.card.fault(
                f"in step {index + 1} the supports leave the part, or a piece of it, free to move. "
                "Hold it in all directions, even if the loads are in balance, and check the ties and couplings."
            )

    def _check_result(self, index: int, stress: FloatArray, displacement: FloatArray, forces: FloatArray) -> None:
        step = self.steps[index]
        peak, motion = np.abs(stress).max(), np.abs(displacement).max()
        if not np.isfinite([peak, motion, np.abs(forces).max()]).all():
            raise step.card.fault(f"the result of step {index + 1} is not finite. Check the material and the loads.")
        if not (misfit := self._balance.of_motions(step, displacement)).size <= _MISFIT:
            raise self._fault(
                step,
                step.boundary,
                misfit.nodes,
                f"in step {index + 1} ccx did not keep the support, motion or rigid link of node {misfit.nodes[0]}. "
                "Hold the rotation of a *RIGID BODY by directions 1 to 3 of its ROT NODE, "
                "and let no node belong to two constraints.",
            )
        if peak <= _NO_STRAIN * self.materials.softest_modulus * motion / self.mesh.size:
            raise step.card.fault(
                f"step {index + 1} gives no stress. Check that its load does not go straight into a support, "
                "or merely move the part."
            )
        if not (misfit := self._balance.of_forces(step, self.loads[index], forces, stress)).size <= _tolerance(step):
            advice = _AT_LINKS if np.isin(misfit.nodes, self.links.coupled).any() else _ELSEWHERE
            nodes = np.setdiff1d(misfit.nodes, self.mesh.solid_nodes)
            node = [*nodes, *misfit.nodes][0]
            message = (
                f"in step {index + 1} the forces at node {node} miss the loads by {100 * misfit.size:.3g} %. {advice}"
            )
            raise self._fault(step, step.forces, nodes, message)

    def _fault(self, step: Step, entries: dict[Key, LoadEntry], nodes: IntArray, message: str) -> FEError:
        """Return an error at the line that acts on one of these nodes, or else at its joint, element or step."""
        wanted = set(nodes.tolist())
        for (node, _), entry in reversed(entries.items()):
            if node in wanted:
                return entry.card.fault(message, entry.row)
        for joint in self.links.joints:
            if wanted & set(joint.all_nodes.tolist()):
                return joint.card.fault(message)
        for block in self.mesh.blocks:
            for row in block.rows[np.isin(block.nodes, nodes).any(axis=1)]:
                return block.card.fault(message, int(row))
        return step.card.fault(message)


def _tolerance(step: Step) -> float:
    return _ITERATIVE_MISFIT if step.static.parameters.get("SOLVER", "").startswith("ITERATIVE") else _MISFIT
