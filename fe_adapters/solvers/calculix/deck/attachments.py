"""Where a solved deck is held and loaded, with the resultant of each step's loads and of each support's reactions."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray, IntArray
from fe_adapters.solvers.calculix.deck.cards import fields
from fe_adapters.solvers.calculix.deck.links import Joint, Links
from fe_adapters.solvers.calculix.deck.mesh import DeckMesh, joined
from fe_adapters.solvers.calculix.deck.steps import Step
from fe_adapters.solvers.reactions import Reactions


@dataclass(frozen=True)
class Attachments:
    """The supports and loads of a deck, on the points of its skin.

    Attributes:
        names, actions: of each support, which is a node set of *BOUNDARY, and what it does in words.
        held: `[support, point]`.
        loaded: `[step, point]`. A load on the volume or a temperature has no points.
        centres: `[step, 3]`, the middle of each step's loads.
        forces, moments: `[step, 3]`, the resultant of these loads there.
        totals: `[step]`, the sum of the sizes of their nodal forces.
    """

    names: tuple[str, ...]
    actions: tuple[str, ...]
    held: BoolArray
    loaded: BoolArray
    centres: FloatArray
    forces: FloatArray
    moments: FloatArray
    totals: FloatArray

    def scaled(self, length: float, force: float) -> "Attachments":
        """In other units, given the factors to these."""
        forces, moments = force * self.forces, force * length * self.moments
        return replace(self, centres=length * self.centres, forces=forces, moments=moments, totals=force * self.totals)


@dataclass
class _Support:
    """By step: the nodes and directions of the solid that it holds, and the joints that it holds by their own node."""

    keys: dict[int, list[tuple[int, int]]] = field(default_factory=dict)
    joints: dict[int, list[Joint]] = field(default_factory=dict)
    directions: set[int] = field(default_factory=set)
    moves: bool = False

    @property
    def nodes(self) -> IntArray:
        own = [node for keys in self.keys.values() for node, _ in keys]
        return joined([np.array(own, int), *(joint.nodes for joints in self.joints.values() for joint in joints)])


def attachments(
    mesh: DeckMesh,
    links: Links,
    steps: Sequence[Step],
    loads: Sequence[FloatArray],
    forces: Sequence[FloatArray],
    skin_nodes: IntArray,
) -> tuple[Attachments, Reactions]:
    """Sum each step's `loads[node, 6]`, in the nodes' own axes, and the elements' `forces[node, 3]`, in global ones."""
    supports, axes, places = _supports(mesh, links, steps), links.axes.at(mesh.node_ids), _places(mesh, links)
    turning = np.isin(mesh.node_ids, [joint.rotation for joint in links.joints if joint.rotation is not None])
    centres = np.reshape([mesh.points(np.unique(each.nodes)).mean(axis=0) for each in supports.values()], (-1, 3))
    reactions, applied = np.zeros((len(steps), len(supports), 6)), np.zeros((len(steps), 10))

    def resultant(nodal: FloatArray, rows: IntArray, centre: FloatArray) -> FloatArray:
        own = nodal[rows].sum(axis=0)
        return np.hstack([own[:3], own[3:] + np.cross(places[rows] - centre, nodal[rows, :3]).sum(axis=0)])

    for index, (local, of_elements) in enumerate(zip(loads, forces, strict=True)):
        given = (local.reshape(-1, 2, 3) @ axes).reshape(-1, 6)
        given[turning] = np.roll(given[turning], 3, axis=1)
        sizes, rows = np.linalg.norm(given[:, :3], axis=1), np.flatnonzero(given.any(axis=1))
        centre = _middle(places[rows], given[rows, :3], sizes[rows]) if len(rows) else places.mean(axis=0)
        applied[index] = *centre, *resultant(given, rows, centre), sizes.sum()
        rest = np.pad(of_elements, ((0, 0), (0, 3))) - given
        for number, support in enumerate(supports.values()):
            nodes, directions = np.reshape(support.keys.get(index, []), (-1, 2)).astype(int).T
            rows = mesh.node_ids.searchsorted(np.asarray(nodes))
            along, held = axes[rows, directions - 1], np.zeros_like(rest)
            np.add.at(held[:, :3], rows, along * np.vecdot(along, rest[rows, :3])[:, None])
            of_joints = mesh.node_ids.searchsorted(joined(each.all_nodes for each in support.joints.get(index, [])))
            held[of_joints] = rest[of_joints]
            reactions[index, number] = resultant(held, np.union1d(rows, of_joints), centres[number])
    found = Attachments(
        tuple(supports),
        tuple(_action(each, links) for each in supports.values()),
        np.reshape([np.isin(skin_nodes, each.nodes) for each in supports.values()], (-1, len(skin_nodes))),
        np.array(
            [np.isin(skin_nodes, _loaded(step, own, mesh, links)) for step, own in zip(steps, loads, strict=True)]
        ),
        applied[:, :3],
        applied[:, 3:6],
        applied[:, 6:9],
        applied[:, 9],
    )
    no_pins = np.zeros((len(steps), 0, 2)), np.zeros(len(supports), bool)
    return found, Reactions(centres, reactions[..., :3], reactions[..., 3:], *no_pins)


def _supports(mesh: DeckMesh, links: Links, steps: Sequence[Step]) -> dict[str, _Support]:
    """By the name of their node set. All nodes that are held by their numbers count as one support."""
    found: dict[str, _Support] = {}
    solid = set(mesh.solid_nodes.tolist())
    owners = {node: joint for joint in links.joints for node in joint.own_nodes.tolist()}
    for index, step in enumerate(steps):
        holders: dict[int, _Support] = {}
        for (node, direction), entry in step.boundary.items():
            assert isinstance(direction, int)
            if (joint := owners.get(node)) is None and (node not in solid or direction > 3):
                continue
            name = fields(entry.card, entry.row)[0]
            support = holders.get(id(joint)) or found.setdefault("single nodes" if name.isdigit() else name, _Support())
            support.directions.add(direction + 3 if joint and node == joint.rotation else direction)
            support.moves |= bool(entry.value)
            if joint is None:
                support.keys.setdefault(index, []).append((node, direction))
            elif id(joint) not in holders:
                holders[id(joint)] = support
                support.joints.setdefault(index, []).append(joint)
    return found


def _action(support: _Support, links: Links) -> str:
    along, about = (
        ", ".join(axis for at, axis in enumerate("xyz", first) if at in support.directions) for first in (1, 4)
    )
    directions = " and ".join(f"{word} {axes}" for word, axes in (("along", along), ("about", about)) if axes)
    local = ", in local axes" if np.isin(support.nodes, links.axes.nodes).any() else ""
    return f"{'Held or moved' if support.moves else 'Held'} {directions}{local}"


def _places(mesh: DeckMesh, links: Links) -> FloatArray:
    """`[node, 3]`. A ROT NODE has no place of its own, and nor has the node of a DCOUP3D that is left at the origin."""
    places = mesh.coordinates.copy()
    for joint in links.joints:
        for node, row in zip(joint.own_nodes, mesh.node_ids.searchsorted(joint.own_nodes), strict=True):
            if node == joint.rotation or (joint.kind == "DISTRIBUTINGCOUPLING" and not places[row].any()):
                places[row] = mesh.points(joint.nodes).mean(axis=0)
    return places


def _middle(points: FloatArray, forces: FloatArray, sizes: FloatArray) -> FloatArray:
    """The point through which parallel forces act. If they mostly cancel, it is the mean of their points."""
    force = forces.sum(axis=0)
    return np.average(points, axis=0, weights=forces @ force if np.linalg.norm(force) > 0.3 * sizes.sum() else None)


def _loaded(step: Step, loads: FloatArray, mesh: DeckMesh, links: Links) -> IntArray:
    """The nodes that carry a load, directly or through a joint."""
    on_volume = any(entry.value and not isinstance(kind, int) for (_, kind), entry in step.distributed.items())
    nodes = np.array([node for node, _ in step.forces], int) if on_volume else mesh.node_ids[loads.any(axis=1)]
    return joined([nodes, *(joint.nodes for joint in links.joints if np.isin(joint.own_nodes, nodes).any())])
