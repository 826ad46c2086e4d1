"""Makes the README's picture, from the report of the bundled housing.

    python docs/images/make_picture.py [DIR]

DIR is the folder of the run, which is made there unless it is finished. It needs Chromium and the extra `test`.
"""

import shutil
import sys
from pathlib import Path

from playwright.sync_api import sync_playwright

import rbdo

# Of the whole report, the answer stays; and beside each other, the front and the part.
CUT = """() => {
  const main = document.querySelector("main");
  const figures = ["front", "part"].map((id) => document.getElementById(id).parentNode);
  main.replaceChildren(...main.querySelectorAll("h1, .rbdo-banner, .rbdo-facts, main > .rbdo-caution"), ...figures);
  main.style = "max-width: 1200px; padding: 1em";
  figures.forEach((figure, index) => {
    figure.className = "rbdo-half";
    figure.style.width = index ? "56%" : "43%";
    figure.querySelector("figcaption").remove();
    figure.querySelector(".rbdo-plot").style.height = "430px";
    Plotly.relayout(figure.querySelector(".rbdo-plot"), { autosize: true });
  });
}"""

folder = Path(sys.argv[1] if sys.argv[1:] else "ebike-housing-out")
if not (folder / "result.json").exists():
    rbdo.run(rbdo.load_study("ebike-housing"), folder)
with sync_playwright() as driver:
    page = driver.chromium.launch(executable_path=shutil.which("chromium")).new_page(offline=True)
    page.goto(rbdo.write_report(folder).resolve().as_uri())
    page.wait_for_selector("body.drawn")
    page.evaluate(CUT)
    page.locator("main").screenshot(path=Path(__file__).with_name("report.png"))
