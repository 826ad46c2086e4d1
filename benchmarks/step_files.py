"""Count what becomes of damaged copies of STEP files, and of points that were picked before the part was moved.

Run it as `python benchmarks/step_files.py PART.step ...`.
"""

import re
import sys
import tempfile
import warnings
from collections import Counter
from pathlib import Path

import numpy as np

from fe_adapters import FEError
from fe_adapters.cad.imported import ImportedSolid
from fe_adapters.cad.step import read_step
from rbdo.study.cad_part.faces import Pick, faces_at, record

COPIES, POINTS = 20, 30
# As a share of the part's diagonal.
LARGEST_SHIFT = 0.03
SAME = 1e-3
DAMAGES = {
    "cut short": (rb"(?s).", None),
    "a line lost": (rb"(?m)^.+\n", lambda old, rng: b""),
    "a block zeroed": (rb"(?s).{512}", lambda old, rng: bytes(512)),
    "a sense turned": (rb"\.[TF]\.", lambda old, rng: b".F." if old == b".T." else b".T."),
    "a reference changed": (rb"(?<=#)\d+(?=\s*[,)])", lambda old, rng: b"%d" % (int(old) + rng.integers(1, 9))),
    "a number changed": (rb"(?<=[(, -])\d+(?=\.)", lambda old, rng: b"%d" % (int(old) + rng.integers(1, 9))),
}


def damaged(content: bytes, kind: str, rng: np.random.Generator) -> bytes:
    pattern, change = DAMAGES[kind]
    spans = [found.span() for found in re.finditer(pattern, content)]
    start, end = spans[rng.integers(len(spans))]
    return content[:start] + (change(content[start:end], rng) + content[end:] if change else b"")


def fate_of_copy(content: bytes, sound: ImportedSolid) -> str:
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder) / "copy.step").write_bytes(content)
        try:
            solid = read_step(path)
        except FEError:
            return "refused"
    areas = [sorted(face.area for face in each.faces) for each in (solid, sound)]
    alike = len(solid.faces) == len(sound.faces) and np.allclose(*areas, rtol=10 * SAME)
    if (
        alike
        and abs(solid.volume / sound.volume - 1) < SAME
        and abs(solid.box - sound.box).max() < sound.diagonal / 100
    ):
        return "read as the same solid"
    return "another solid, with a warning" if solid.repairs != sound.repairs else "ANOTHER SOLID, SILENTLY"


def fate_of_pick(solid: ImportedSolid, number: int, entry: dict[str, object]) -> str:
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            faces = faces_at(solid, [Pick.model_validate(entry)], "face")
        except ValueError:
            return "refused"
    return "its own face" if number in faces else "another face, with a warning" if caught else "ANOTHER FACE, SILENTLY"


def main() -> None:
    rng, counts = np.random.default_rng(1), dict[str, Counter[str]]()
    for path in map(Path, sys.argv[1:]):
        sound = read_step(path)
        for kind in DAMAGES:
            copies = (damaged(path.read_bytes(), kind, rng) for _ in range(COPIES))
            counts.setdefault(kind, Counter()).update(fate_of_copy(copy, sound) for copy in copies)
        for number in rng.integers(len(sound.faces), size=POINTS).tolist():
            entry, way = record(sound, number), rng.normal(size=3)
            at = (entry["at"] + way / np.linalg.norm(way) * rng.uniform(0, LARGEST_SHIFT) * sound.diagonal).tolist()
            for form, moved in ("a moved point", {"at": at}), ("a moved table", entry | {"at": at}):
                counts.setdefault(form, Counter())[fate_of_pick(sound, number, moved)] += 1
    for kind, fates in counts.items():
        print(f"{kind}: " + ", ".join(f"{count} {fate}" for fate, count in fates.most_common()))


if __name__ == "__main__":
    main()
