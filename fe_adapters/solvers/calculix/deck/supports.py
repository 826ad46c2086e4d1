"""Check that the part is held, and that its loads, supports and ties are attached as the deck suggests.

ccx solves a free part without a warning. So the supports are examined, or else tried with a load.
"""

import re
from dataclasses import replace

import numpy as np

from fe_adapters.solvers.calculix.deck.links import Joint, Links
from fe_adapters.solvers.calculix.deck.mesh import DeckMesh, joined
from fe_adapters.solvers.calculix.deck.steps import Key, LoadEntry, Step, loaded
from fe_adapters.solvers.rigid import free_motion

_TRIAL_NODES = 6
_ONLY_FORCES = "*DISTRIBUTING passes on only forces and moments, so ccx would ignore"
_INSTEAD = "Use *KINEMATIC or *RIGID BODY, or apply it to the nodes of the surface."


def surely_held(step: Step, number: int, mesh: DeckMesh, links: Links) -> bool:
    """Whether the supports of step `number` surely hold the part. A piece that is surely free raises an error.

    The answer is False if it depends on springs, constraints or other pieces.
    """
    held = step.held
    if not len(held) and not len(links.coupled):
        raise step.card.fault(f"step {number} has no supports. Hold the part with *BOUNDARY.")
    held = held[(held[:, 1] <= 3) & ~np.isin(held[:, 0], links.axes.nodes)]
    nodes, counts = np.unique(joined(mesh.pieces), return_counts=True)
    linked = np.concatenate([links.nodes, nodes[counts > 1]])
    sure = True
    for piece in mesh.pieces:
        own = held[np.isin(held[:, 0], piece)]
        motion = free_motion(mesh.points(own[:, 0]), own[:, 1] - 1, mesh.size)
        if motion and not np.isin(piece, linked).any():
            what = "the part" if len(mesh.pieces) == 1 else f"the separate piece with node {piece[0]}"
            raise step.card.fault(
                f"in step {number} the supports leave {what} free to {motion}. "
                "Hold it against that with *BOUNDARY, even if the loads are in balance."
            )
        sure &= not motion
    return sure


def trial_step(step: Step, mesh: DeckMesh, links: Links) -> Step:
    """Return the step's supports under random forces, which would set any free motion going."""
    random = np.random.default_rng(0)
    taken = np.concatenate([links.nodes, step.held[:, 0]])
    forces: dict[Key, LoadEntry] = {}
    for piece in mesh.pieces:
        free = piece[~np.isin(piece, taken)]
        for node in random.permutation(free if len(free) else piece)[:_TRIAL_NODES].tolist():
            forces |= {(node, axis): LoadEntry(random.normal(), step.card, 0) for axis in (1, 2, 3)}
    boundary = {key: entry._replace(value=0.0) for key, entry in step.boundary.items()}
    return replace(step, written=[], boundary=boundary, forces=forces, distributed={}, temperatures={})


def check_attached(step: Step, mesh: DeckMesh, links: Links) -> None:
    """Refuse a force or motion that does not reach the part."""
    free_to_move = joined([mesh.solid_nodes, links.springs, *(joint.nodes for joint in links.joints)])
    for entries in (step.forces, step.boundary):
        keys = [key for key, entry in entries.items() if entry.value]
        for key, moves in zip(keys, np.isin(loaded(entries), free_to_move), strict=True):
            if not (moves and key[1] in (1, 2, 3)) and key not in links.passed_on and not _in_local_axes(key, links):
                cause = (
                    f"has no direction {key[1]} that reaches the part. Use directions 1 to 3 of the ROT NODE of a "
                    "*RIGID BODY for a moment, or a *COUPLING that passes this direction on."
                    if moves or key[0] in links.coupled
                    else "belongs to no element or constraint, so its load would be lost. Load a node of the part."
                )
                raise entries[key].card.fault(f"node {key[0]} {cause}", entries[key].row)
    for joint in links.joints:
        for direction in joint.directions if joint.kind == "DISTRIBUTING" else ():
            if joint.reference is not None and (entry := step.boundary.get((joint.reference, direction))):
                message = f"{_ONLY_FORCES} this support or motion of node {joint.reference}. {_INSTEAD}"
                raise entry.card.fault(message, entry.row)


def check_distributing(mesh: DeckMesh, links: Links) -> None:
    """Refuse anything that holds on to the reference node of a *DISTRIBUTING, which does not move with its surface."""
    for joint in links.joints:
        if joint.kind == "DISTRIBUTING" and (other := _other_use(joint, mesh, links)):
            raise joint.card.fault(f"{_ONLY_FORCES} the {other} on node {joint.reference}. {_INSTEAD}")


def check_ties(links: Links, log: str) -> None:
    """Refuse a tie that catches no node at all. ccx only warns, as it does if a slave surface overhangs its master."""
    missed = [int(node) for node in re.findall(r"no tied MPC\s+generated for node\s+(\d+)", log)]
    for tie in links.ties:
        apart = np.setdiff1d(tie.slave, tie.master)
        if len(apart) and np.isin(apart, missed).all():
            raise tie.card.fault(
                "this tie joins nothing: the surfaces are too far apart. Close the gap, or raise POSITION TOLERANCE.",
                tie.row,
            )


def _other_use(joint: Joint, mesh: DeckMesh, links: Links) -> str | None:
    uses = {
        "spring": links.springs,
        "*EQUATION": links.in_equations,
        "solid element": mesh.solid_nodes,
        "other coupling or rigid body": joined(other.all_nodes for other in links.joints if other is not joint),
    }
    return next((name for name, nodes in uses.items() if joint.reference in nodes), None)


def _in_local_axes(key: Key, links: Links) -> bool:
    """Whether this is a translation of a coupling with local axes, which only the balance of forces can judge."""
    return key[1] in (1, 2, 3) and any(
        joint.reference == key[0] and ("ORIENTATION" in joint.card.parameters or key[0] in links.axes.nodes)
        for joint in links.joints
    )
