"""The files of a run's folder."""

import json
from pathlib import Path

import numpy as np

from rbdo.arrays import FloatArray
from rbdo.fe.solves import Field
from rbdo.inner_loop import InnerLoop
from rbdo.report.result import FORMAT_VERSION, Result
from rbdo.report.summary import labelled
from rbdo.store import replacing
from rbdo.verify import Truth
from rbdo.workbench import Workbench

# Nodes this close to the worst severity get every load cycle; the others get a few probe cycles.
_EXACT_SHARE = 0.9


def write_files(bench: Workbench, result: Result, best: Truth) -> None:
    """`result.json` goes first and comes back last, so it never stands beside another run's design."""
    step, field = bench.runs.step(best.design), best.run.result()
    damage = damage_field(bench.loop, best, field, 12 if bench.study.quick else 48)
    folder, name = result.folder, "best" if result.feasible else "closest"
    for stale in ("result.json", "best.step", "best.vtu", "closest.step", "closest.vtu"):
        (folder / stale).unlink(missing_ok=True)
    with replacing(folder / f"{name}.step") as path:
        path.write_text(step.result().text, encoding="latin-1")
    with replacing(folder / f"{name}.vtu") as path:
        _write_vtu(path, field, damage)
    with replacing(folder / "front.csv") as path:
        front = result.front.rename(columns={name: labelled(name, unit) for name, unit in result.data["units"].items()})
        front.assign(format_version=FORMAT_VERSION).to_csv(path, index=False)
    with replacing(folder / "result.json") as path:
        path.write_text(json.dumps(result.data, indent=2, allow_nan=False) + "\n", encoding="utf-8")


def damage_field(loop: InnerLoop, truth: Truth, field: Field, probe_count: int) -> FloatArray:
    """The mean Miner sum over all users `[surface node]`, at the median strength and life; 0 where singular."""
    curve, cycles = loop.durability.sn_curve, loop.durability.cycles
    probes, usable = loop.probes(truth.design, probe_count), np.flatnonzero(field.usable)
    amplitudes = loop.amplitudes(field.stress[usable], probes.coefficients)
    damage = np.zeros(len(field.usable))
    damage[usable] = curve.damage(amplitudes, cycles * probes.shares)
    severity = probes.equivalent(amplitudes)
    hot = np.union1d(usable[severity >= _EXACT_SHARE * severity.max()], truth.assessment.points)
    amplitudes = loop.amplitudes(field.stress[hot], loop.coefficients(truth.design))
    damage[hot] = curve.damage(amplitudes, cycles * loop.service.shares)
    return damage


def _write_vtu(path: Path, field: Field, damage: FloatArray) -> None:
    import meshio

    mesh = field.mesh
    meshio.write_points_cells(
        path,
        mesh.nodes[mesh.surface_nodes],
        [("triangle6", np.searchsorted(mesh.surface_nodes, mesh.triangles))],
        point_data={"damage": damage, "singular": (~field.usable).astype(np.uint8)},
    )
