"""Time the page of `rbdo new --from PART.step` in Chromium, with the part's triangles split to over 100,000.

    python benchmarks/setup_page.py PART.step

The graphics card is switched off, so this times the slower of the page's two ways of drawing.
"""

import shutil
import sys
import tempfile
from dataclasses import replace
from pathlib import Path

import numpy as np
from playwright.sync_api import sync_playwright

from fe_adapters.cad.step import read_step
from rbdo.kinds.from_step.files import page_text, study_text

TIMES = """() => {
    const median = (work) => Array.from({ length: 15 }, () => {
        const start = performance.now();
        work();
        return performance.now() - start;
    }).sort((a, b) => a - b)[7];
    const { point } = faces.reduce((a, b) => (a.end - a.first > b.end - b.first ? a : b));
    return {
        "finding the face under the pointer": median(() => (camera.turn(9, 4), seenAt(camera.onScreen(point)))),
        "drawing a frame": median(() => (camera.turn(9, 4), paint(coats()), drawMarks())),
    };
}"""


def quartered(triangles):
    middles = (triangles + np.roll(triangles, -1, axis=1)) / 2
    at_corners = np.stack([triangles, middles, np.roll(middles, 1, axis=1)], axis=2).reshape(-1, 3, 3)
    return np.concatenate([at_corners, middles])


if __name__ == "__main__":
    step = Path(sys.argv[1])
    solid = read_step(step)
    while (count := sum(len(face.triangles) for face in solid.faces)) < 100_000:
        solid = replace(solid, faces=tuple(replace(face, triangles=quartered(face.triangles)) for face in solid.faces))
    with tempfile.TemporaryDirectory() as folder, sync_playwright() as driver:
        path = Path(folder) / "setup.html"
        path.write_text(page_text("", step, solid, study_text("", step, solid, None)), encoding="utf-8")
        page = driver.chromium.launch(executable_path=shutil.which("chromium"), args=["--disable-gpu"]).new_page()
        page.goto(path.as_uri())
        page.wait_for_selector("body.drawn")
        assert page.evaluate("canvas.getContext('2d') !== null"), "the page took WebGL, whose drawing is not awaited"
        print(f"{count} triangles, {path.stat().st_size / 1e6:.1f} MB")
        for name, time in page.evaluate(TIMES).items():
            print(f"{name}: {time:.1f} ms")
