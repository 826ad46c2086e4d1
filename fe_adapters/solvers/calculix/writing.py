"""The lines of a deck, written so that ccx reads what was meant."""

import math
from collections.abc import Iterable, Iterator, Sequence
from itertools import pairwise
from pathlib import Path

import numpy as np

from fe_adapters.arrays import BoolArray, FloatArray
from fe_adapters.errors import FEError
from fe_adapters.solvers.model import LoadCase, Model

# Four could pass the 132 characters that a line may have.
_TERMS_PER_LINE = 3


def number(value: float) -> str:
    """Write 13 digits in at most 20 characters. ccx silently drops the rest of a longer number, exponent included."""
    if not math.isfinite(value):
        raise FEError(f"A CalculiX deck cannot hold the number {value}.")
    return f"{value:.12e}"


def part_cards(model: Model) -> Iterator[str]:
    """Nodes, elements, material and springs, and the sets of `output_cards`. Numbers are our indices plus one."""
    mesh, material = model.mesh, model.material
    yield "*NODE,NSET=NODES"
    for node, position in enumerate(mesh.nodes.tolist(), start=1):
        yield f"{node},{','.join(map(number, position))}"
    yield "*ELEMENT,TYPE=C3D10,ELSET=PART"
    for element, nodes in enumerate((mesh.tets + 1).tolist(), start=1):
        yield f"{element},{','.join(map(str, nodes))}"
    yield "*NSET,NSET=HELD"
    yield from map(str, (np.flatnonzero(model.grounded().any(axis=1)) + 1).tolist())
    yield from ("*MATERIAL,NAME=SOLID", "*ELASTIC", f"{number(material.modulus)},{number(material.poisson)}")
    yield from ("*EXPANSION", number(material.expansion))
    # *GREEN wants a density, though at zero frequency it has no effect.
    yield from ("*DENSITY", number(1e-9))
    yield "*SOLID SECTION,ELSET=PART,MATERIAL=SOLID"
    if model.beds:
        yield from _bed_cards(model)


def _bed_cards(model: Model) -> Iterator[str]:
    """Each of the model's springs gets a node of its own, which an equation moves by that spring's stretch."""
    springs, first = model.springs, len(model.mesh.nodes) + 1
    yield from spring_cards("BEDS", range(first, first + springs.shape[0]), len(model.mesh.tets) + 1, 1.0)
    yield "*EQUATION"
    for node, (start, end) in enumerate(pairwise(springs.indptr), start=first):
        terms = zip(springs.indices[start:end].tolist(), springs.data[start:end].tolist(), strict=True)
        yield from equation_cards(
            [(node, 1, -1.0), *((dof // 3 + 1, dof % 3 + 1, size) for dof, size in terms if size)]
        )


def spring_cards(name: str, nodes: range, first_element: int, stiffness: float) -> Iterator[str]:
    """New nodes, each tied to the ground along x by a spring, and held in the other directions."""
    if nodes:
        yield "*NODE"
        yield from (f"{node},0.,0.,0." for node in nodes)
        yield f"*ELEMENT,TYPE=SPRING1,ELSET={name}"
        yield from (f"{element},{node}" for element, node in enumerate(nodes, start=first_element))
        yield from (f"*SPRING,ELSET={name}", "1", number(stiffness), "*BOUNDARY")
        yield from (f"{node},2,3" for node in nodes)


def boundary_cards(held: BoolArray, motion: FloatArray | None = None) -> Iterator[str]:
    """Hold `held[node, 3]` still, or at `motion[node, 3]`."""
    yield "*BOUNDARY"
    for node, axis in np.argwhere(held).tolist():
        yield f"{node + 1},{axis + 1},{axis + 1},{number(0 if motion is None else motion[node, axis])}"


def equation_cards(terms: Sequence[tuple[int, int, float]]) -> Iterator[str]:
    """Write an equation whose `(node number, direction, coefficient)` terms sum to zero. ccx eliminates the first."""
    yield str(len(terms))
    for start in range(0, len(terms), _TERMS_PER_LINE):
        line = terms[start : start + _TERMS_PER_LINE]
        yield ",".join(f"{node},{direction},{number(coefficient)}" for node, direction, coefficient in line)


def output_cards() -> Iterator[str]:
    """Ask for binary results: the displacement and the stress of all nodes, and the forces at the supports."""
    yield from ("*NODE OUTPUT,NSET=NODES", "U", "*NODE OUTPUT,NSET=HELD", "RF", "*ELEMENT OUTPUT,NSET=NODES", "S,NOE")


def static_step(model: Model, case: LoadCase) -> Iterator[str]:
    """One load case, as any user would write it."""
    yield from ("*STEP", "*STATIC")
    yield from boundary_cards(model.held(), case.motion)
    yield "*CLOAD,OP=NEW"
    for node, axis in np.argwhere(case.forces).tolist():
        yield f"{node + 1},{axis + 1},{number(case.forces[node, axis])}"
    if case.temperature is not None:
        yield "*TEMPERATURE"
        yield from (f"{node},{number(rise)}" for node, rise in enumerate(case.temperature.tolist(), start=1))
    yield from output_cards()
    yield "*END STEP"


def static_deck(model: Model, case: LoadCase) -> Iterator[str]:
    yield from part_cards(model)
    if case.temperature is not None:
        yield from ("*INITIAL CONDITIONS,TYPE=TEMPERATURE", "NODES,0.")
    yield from static_step(model, case)


def write_deck(path: Path, cards: Iterable[str]) -> Path:
    with path.open("w", encoding="ascii") as deck:
        deck.writelines(f"{card}\n" for card in cards)
    return path
