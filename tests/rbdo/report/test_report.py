"""The report, in a real browser; and its figures, against the result and against hand calculations."""

import copy
import hashlib
import json
import os
import re
import shlex
import shutil
import time
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from browsing import drawn_plots, opened
from hypothesis import given
from hypothesis import strategies as st

import rbdo
from fe_adapters.mesh.skin import Skin
from rbdo.basics.figures import new_figure
from rbdo.fatigue import SNCurve
from rbdo.report.blocks import Plot
from rbdo.report.pages import page as html_page
from rbdo.report.summary import hot_spot_rows
from rbdo.results.files import write_csv
from rbdo.results.hot_spots import _extreme_steps
from rbdo.results.picture import drawn_surface
from rbdo.study.overrides import parse_value, written
from rbdo.sweeps.ranges import parse_vary, written_vary

pytestmark = pytest.mark.usefixtures("scratch_folder")

SCRIPT = "<script>alert(1)</script>"
# It needs no slash, so it can name a file.
IMAGE = "<img src=x onerror=alert(2)>"
OF_A_SPOT = {"part", "history", "collective", "plane", "shear", "shares", "loads", "uncertainty"}
JOB = """
format_version = 1
name = "rod"
[result]
file = "rod.csv"
length_unit = "mm"
stress_unit = "MPa"
steps = [{ load = "pull", value = "1 kN" }, { load = "bend", value = "1 kN" }]
[loads]
files = ["hard.csv", "<*.csv"]
repeats = [1e4, 1e6]
scatter = 0
[material]
yield_strength = "300 MPa"
[fatigue]
knee_stress = "120 MPa"
knee_cycles = 1e6
slope = 5
miner = "elementary"
allowable_damage = 0.5
limit_ratio = 1.5
"""


@pytest.fixture(scope="module")
def study(shaft):
    return rbdo.load_study(shaft, {"name": SCRIPT, "description": f"</script>{IMAGE}"})


@pytest.fixture(scope="module")
def options(shared_store):
    return {"quick": True, "jobs": 1, "store": shared_store, "progress": False}


@pytest.fixture(scope="module")
def result(study, options, tmp_path_factory):
    result = rbdo.run(study, tmp_path_factory.mktemp("report"), **options)
    rbdo.analyses.gassner_curves(study, result, **options).write(result.folder / "analyses")
    rbdo.write_report(result)
    return result


@pytest.fixture
def folder(result, tmp_path):
    return shutil.copytree(result.folder, tmp_path / "copy")


@pytest.fixture
def job(tmp_path):
    """Uniaxial stress, three parts from one load and one from the other: amplitudes of 160 and 80 MPa at the notch."""
    notch = np.exp(-(((np.arange(21.0) - 10) / 5) ** 4))
    rows = [(s, x + 1, x, 0, 0, size * notch[x], 0, 0, 0, 0, 0) for s, size in ((1, 30), (2, 10)) for x in range(21)]
    columns = ["step", "node", "x", "y", "z", "sxx", "syy", "szz", "sxy", "syz", "szx"]
    pd.DataFrame(rows, columns=columns).to_csv(tmp_path / "rod.csv", index=False, float_format="%.6f")
    (tmp_path / "hard.csv").write_text("pull [kN],bend [kN]\n4,4\n-4,-4\n")
    (tmp_path / f"{IMAGE}.csv").write_text("pull [kN],bend [kN]\n2,2\n-2,-2\n")
    (tmp_path / "fatigue.toml").write_text(JOB)
    return tmp_path / "fatigue.toml"


def trace(figure, name):
    return next(each for each in figure.data if each.name.startswith(name))


def test_a_browser_draws_every_figure_and_shows_a_design_under_the_pointer(result, browser):
    with opened(browser, result.folder / "report.html") as page:
        plots = drawn_plots(page)
        assert plots.keys() == OF_A_SPOT | {
            "supports",
            "front",
            "convergence",
            "variables",
            "surrogate",
            "analysis-gassner",
        }
        assert min(plots.values()) > 100, plots
        assert page.title() == page.inner_text("h1") == SCRIPT
        assert page.inner_text("header p") == f"</script>{IMAGE}"
        answer = page.inner_text(".rbdo-facts")
        for figure in (result.best["pf"], *result.best["pf_interval"], result.best["pf_surrogate"]):
            assert f"{figure:.1e}" in answer
        assert "Confirmed" in answer
        doubts = [*(each["reason"] for each in result.data["unassessed"]), *result.warnings]
        assert page.locator(".rbdo-notes li").all_inner_texts()[: len(doubts)] == doubts
        page.locator("#front .scatterlayer .point").last.hover(force=True)
        shown = page.wait_for_selector("#front .hovertext").text_content()
        assert f"Recommended{result.best['mass_kg']:.4f} kg" in shown
        assert f"diameter {result.best['variables']['diameter']:g} mm" in shown


@pytest.mark.parametrize("width", [700, 1280])
def test_no_toolbar_covers_a_legend(width, result, browser):
    boxes = """plots => plots.filter(plot => plot.querySelector('.legend')).map(
        plot => ['.modebar', '.legend'].map(name => plot.querySelector(name).getBoundingClientRect().toJSON()))"""
    with opened(browser, result.folder / "report.html", width=width) as page:
        pairs = page.locator(".rbdo-plot").evaluate_all(boxes)
    assert len(pairs) > 5
    assert all(toolbar["height"] > 0 and toolbar["bottom"] <= legend["top"] for toolbar, legend in pairs), pairs


def test_supports_and_loads_stand_in_a_table_and_on_their_faces_in_the_picture(result):
    text, part = (result.folder / "report.html").read_text(encoding="utf-8"), result.plot("part")
    assert "<td>Support base</td><td>Held along x, y, z</td><td>base</td>" in text
    assert "<td>Load bending</td><td>Force along (0, 0, 1)</td><td>tip</td>" in text
    marks = {each.name: set(each.x) for each in part.data if each.name}
    assert marks == {"Supports": {-10}, "bending": {50}, "tension": {50}}
    lines = [np.diff([each.x, each.y, each.z])[:, 0] for each in part.data if getattr(each, "mode", "") == "lines"]
    assert np.sign(lines).tolist() == [[0, 0, 1], [1, 0, 0]]


def test_it_fits_a_phone_and_paper(result, browser):
    too_wide = "[...document.querySelectorAll('main, .main-svg')].some(e => e.getBoundingClientRect().right > %d)"
    with opened(browser, result.folder / "report.html", width=390) as page:
        assert page.evaluate("document.documentElement.scrollWidth") <= 390
        assert not page.evaluate(too_wide % 390)
        page.set_viewport_size({"width": 680, "height": 900})
        page.emulate_media(media="print")
        page.evaluate("dispatchEvent(new Event('beforeprint'))")
        assert not page.locator("details:not([open])").count()
        assert not page.evaluate(too_wide % 680)
        assert page.evaluate("document.querySelector('#front .main-svg').clientWidth") > 600


def test_the_browser_would_notice_a_script_and_an_empty_figure(browser, tmp_path):

    html_page("NAME", "", [Plot("empty", new_figure("Title", "x", "y"))])(path := tmp_path / "page.html")
    path.write_text(path.read_text().replace("<h1>NAME", f"<h1>{SCRIPT}"))
    with pytest.raises(AssertionError, match="dialogue: 1"), opened(browser, path) as page:
        plots = drawn_plots(page)
    assert plots == {"empty": 0}


def test_the_figures_show_the_numbers_of_the_result(result):
    best, spot, front = result.best, result.best["hot_spots"][0], result.plot("front")
    assert (trace(front, "Recommended").x[0], trace(front, "Recommended").y[0]) == (best["mass_kg"], best["pf"])
    assert (
        list(trace(front, "Predicted").x) == result.front.query("not verified and extrapolated == ''").mass_kg.tolist()
    )
    assert list(trace(front, "Target").y) == [1e-4, 1e-4]
    collective = trace(result.plot("collective"), "Collective")
    cycles = np.diff(collective.x[1:], prepend=0)
    assert cycles.sum() == pytest.approx(1e6)
    assert SNCurve(100, 1e6, 6, "elementary").damage(collective.y[1:], cycles) == pytest.approx(spot["damage"])
    part = result.plot("part")
    assert part.data[0].customdata.max() == pytest.approx(max(each["damage"] for each in best["hot_spots"]), rel=0.02)
    assert [part.layout.scene.annotations[0][axis] for axis in "xyz"] == spot["position_mm"]
    errors = result.plot("surrogate").data[0]
    assert max(errors.x) == pytest.approx(result.data["surrogate"]["peak_mises_mpa"], rel=1e-4)
    search = result.plot("convergence").data[0]
    assert (np.diff(search.y) <= 0).all()
    assert search.y[-1] == pytest.approx(best["mass_kg"], rel=0.1)


def test_the_shafts_damage_comes_from_its_high_bending_loads(result):
    # Forces are even within each class, and damage goes with their sixth power; the mean stress flattens that.
    low, high = 0.9 * (100**7 - 20**7) / 80, 0.1 * (200**7 - 100**7) / 100
    damage, cycles = result.plot("shares").data
    assert list(cycles.y) == pytest.approx([90, 10])
    assert damage.y[1] == pytest.approx(100 * high / (low + high), abs=8)
    loads = result.plot("loads")
    influences = dict(zip(loads.layout.yaxis.ticktext, loads.data[0].x, strict=True))
    assert sum(influences.values()) == pytest.approx(1, abs=0.01)
    assert influences["bending"] > 0.85
    assert influences["tension"] > 0.01


def test_a_fatigue_jobs_figures_are_those_of_a_hand_calculation(job, browser):
    done = rbdo.assess_fatigue(job, job.parent / "out", progress=False)
    shares, loads = done.plot("shares"), done.plot("loads")
    damage = np.array([1e6 * 80**5, 1e4 * 160**5])
    assert list(shares.data[0].x) == pytest.approx(100 * damage / damage.sum(), rel=0.01)
    assert list(loads.layout.yaxis.ticktext) == ["pull", "bend"]
    assert list(loads.data[0].x) == pytest.approx([0.75, 0.25], abs=0.005)
    assert list(trace(done.plot("history"), "xx").y) == pytest.approx([80, -80])
    # Findley's plane in tension, with k = 0.5 / sqrt(2).
    angle, plane = np.arctan(2 * np.sqrt(2)) / 2, done.plot("plane")
    assert trace(plane, "Normal").y[0] == pytest.approx(80 * np.cos(angle) ** 2, rel=0.03)
    assert abs(trace(plane, "Shear, first").y[0]) == pytest.approx(40 * np.sin(2 * angle), rel=0.03)
    collective = trace(done.plot("collective"), "Collective")
    assert list(collective.x[1:]) == pytest.approx([1e4, 1.01e6], rel=1e-3)
    assert list(collective.y[1:]) == pytest.approx([160, 80], rel=0.005)
    with opened(browser, job.parent / "out" / "report.html") as page:
        plots = drawn_plots(page)
        assert plots.keys() == OF_A_SPOT
        assert min(plots.values()) > 20, plots
        assert "onerror=alert(2)>.csv" in page.locator("#shares .ytick").first.text_content()


def test_below_an_original_knee_the_loads_are_still_ranked(job):
    overrides = {"fatigue.miner": "original", "fatigue.knee_stress": "400 MPa"}
    done = rbdo.assess_fatigue(job, job.parent / "out", overrides=overrides, progress=False)
    assert done["damage"] == 0
    assert done.plot("shares").data[0].x[0] == pytest.approx(100 * 100 / 132, rel=0.01)
    assert "the damage is 0 everywhere" in (job.parent / "out" / "report.html").read_text()
    assert "Unlimited" in done._repr_html_()


def test_a_sweep_has_a_report_that_leaves_a_runs_alone(study, options, folder, browser):
    before = (folder / "report.html").read_bytes()
    done = rbdo.sweep(study, {"design.diameter": [11, 13], "name": ["=1+1", SCRIPT]}, folder, **options)
    assert (folder / "report.html").read_bytes() == before
    assert pd.read_csv(folder / "sweep.csv")["name"][0] == "'=1+1"
    assert SCRIPT not in done._repr_html_()
    (folder / "result.json").unlink()
    with opened(browser, rbdo.write_report(folder)) as page:
        assert drawn_plots(page)["sweep"] > 100
        assert page.inner_text("h1") == SCRIPT
        assert SCRIPT in page.locator("#sweep .legendtext").last.text_content()


def test_the_command_builds_the_same_report_from_the_folder_alone(result, folder, command):
    (folder / "report.html").unlink()
    done = command("report", folder, "--json")
    assert json.loads(done.stdout) == {"report": str(folder / "report.html")}
    assert (folder / "report.html").read_bytes() == (result.folder / "report.html").read_bytes()


def test_the_command_in_the_report_repeats_the_run(result, shaft, shared_store, command, tmp_path):
    inputs = json.loads((result.folder / "report.json").read_text())["inputs"]
    done = command(*shlex.split(inputs["command"])[1:], "--out", tmp_path, "--store", shared_store, "--jobs", 1)
    assert done.returncode == 0, done.stderr
    assert (tmp_path / "result.json").read_bytes() == (result.folder / "result.json").read_bytes()
    assert inputs["text"] == shaft.read_text()
    hashes = {each["name"]: each["sha256"] for each in inputs["files"]}
    assert hashes["shaft.py"] == hashlib.sha256(shaft.with_name("shaft.py").read_bytes()).hexdigest()


def test_a_file_that_changed_since_it_was_read_gets_no_hash(job):
    os.utime(job.with_name("hard.csv"), (time.time() + 100,) * 2)
    rbdo.assess_fatigue(job, job.parent / "out", progress=False)
    files = json.loads((job.parent / "out" / "report.json").read_text())["inputs"]["files"]
    assert [each["name"] for each in files if not each["sha256"]] == ["hard.csv"]


@pytest.mark.parametrize("name", ["result.json", "report.json"])
def test_figures_are_never_shown_beside_another_result(folder, name):
    (folder / name).write_text((folder / name).read_text().replace('"region": ', '"region": 1'))
    page = rbdo.write_report(folder).read_text()
    assert "Some figures are missing" in page
    assert 'id="front"' in page
    assert 'id="part"' not in page
    with pytest.raises(rbdo.InputError, match=r"no report\.json of this result"):
        rbdo.load_result(folder).plot("part")


def test_an_analysis_says_if_it_is_of_another_design_or_material(result, shaft, options, folder):
    assert "This is of the recommended design" in (folder / "report.html").read_text()
    other = rbdo.load_study(shaft, {"fatigue.slope": 5})
    rbdo.analyses.gassner_curves(other, **options).write(folder / "analyses")
    (folder / "analyses" / "scatter.json").write_text("{")
    page = rbdo.write_report(folder).read_text()
    assert "This is of the baseline" in page
    assert "and not of the one that was run" in page
    assert "had other values for: fatigue." in page
    assert "scatter.json cannot be read" in page


def test_a_folder_without_a_whole_result_is_refused(folder, tmp_path):
    with pytest.raises(rbdo.InputError, match="there is no such folder"):
        rbdo.write_report(tmp_path / "nothing")
    with pytest.raises(rbdo.InputError, match=r"holds none of .*result\.json"):
        rbdo.write_report(tmp_path)
    (folder / "result.json").write_text('{"format_version": 1}')
    with pytest.raises(rbdo.InputError, match=r"result\.json: .* damaged"):
        rbdo.write_report(folder)


@pytest.mark.parametrize("name", ["=1+1", "+1+1", "-1+1", "@SUM(1)", '=HYPERLINK("a","b")'])
def test_a_name_like_a_formula_stays_text_in_every_table(tmp_path, name):
    write_csv(tmp_path / "table.csv", pd.DataFrame({name: [name, "plain"], "number": [-1.0, 2.0]}))
    table = pd.read_csv(tmp_path / "table.csv")
    assert table[f"'{name}"].tolist() == [f"'{name}", "plain"]
    assert table["number"].tolist() == [-1, 2]
    sources = Path(rbdo.__file__).parent.rglob("*.py")
    writers = {file.name for file in sources if re.search(r"to_csv|csv\.writer|savetxt", file.read_text())}
    # A workbook's sheet and a DataFrame become text only to be read again.
    assert writers == {"files.py", "workbook.py", "data_frame.py"}


def test_the_inputs_that_decide_the_answer_stand_in_the_open(result, job):
    page = (result.folder / "report.html").read_text().split("<details")[0]
    for words in ("strength 0.1 (by default)", "distance 0.3", "within 3 mm of supports", "Static tension: 1000 N"):
        assert words in page
    done = rbdo.assess_fatigue(job, job.parent / "out", progress=False)
    page = (job.parent / "out" / "report.html").read_text().split("<details")[0]
    for words in ("loads none", "hard.csv: 2 steps, 10000 times", "Load pull: -4 to 4 kN"):
        assert words in page
    assert done["conventions"]["load_scatter"].startswith("none")


def test_a_doubtful_hot_spot_and_a_design_that_was_passed_over_are_told(result):
    data = copy.deepcopy(result.data)
    data["best"]["hot_spots"][0]["singular"] = "rim"
    data["rounds"].append(data["rounds"][0] | {"variables": result.best["variables"] | {"diameter": 9}, "objective": 0})
    changed = rbdo.Result(result.folder, data)
    assert "DOUBTFUL" in repr(changed).splitlines()[0]
    assert "not taken" in repr(changed)
    assert "<b>Doubtful" in changed._repr_html_()
    assert list(trace(changed.plot("front"), "Verified: too little").x) == [0]
    assert "DOUBTFUL" not in repr(result)
    assert "not taken" not in repr(result)


def test_an_evaluation_is_drawn_with_its_analysis(study, options, browser, command_here, shaft, tmp_path):
    design = rbdo.evaluate(study, tmp_path, **options)
    words = "--quick", "--jobs=1", "--store", options["store"], "--result", tmp_path
    assert command_here("analyse", "gassner", shaft, *words).returncode == 0
    with opened(browser, design.report) as page:
        plots = drawn_plots(page)
        assert "another design" not in page.content()
    assert plots.keys() == OF_A_SPOT | {"supports", "analysis-gassner"}
    assert min(plots.values()) > 50


@pytest.mark.parametrize(("factor", "shown"), [(0.998, "0.99"), (1.15, "1.15"), (None, "unlimited")])
def test_the_safety_factor_and_what_acts_at_a_notch_are_shown(result, factor, shown):
    design = copy.deepcopy(result.best) | {"safety_factor": factor, "static_stress_mpa": 77.2, "size_factor": 1.234}
    for spot in design["hot_spots"]:
        spot |= {"share": 0.62, "support": 1.37, "residual_stress_mpa": -41.2}
    text = repr(rbdo.Result(result.folder, result | design | {"criterion": "findley"}))
    for row in f"safety factor on the loads +{shown}", r"static stress \[MPa\] +77", "size factor +1.234":
        assert re.search(f"^{row}$", text, re.MULTILINE)
    assert re.search(r" 62% .* 1\.37 +-41", text)
    run = rbdo.Result(result.folder, result | {"best": design, "baseline": design})
    assert f"<b>{shown}</b>" in run._repr_html_()


def test_a_residual_stress_that_rounds_to_zero_has_no_column_and_no_sign(result):
    def last_column(*stresses):
        spots = [result.best["hot_spots"][0] | {"residual_stress_mpa": each} for each in stresses]
        return [row[-2] for row in hot_spot_rows(spots)]

    assert last_column(-0.2, 0.4)[0] == "Notch support"
    assert last_column(-0.2, -3.0) == ["Residual stress [MPa]", "+0", "-3"]


def test_studies_results_and_analyses_show_themselves(study, result, options):
    design = rbdo.evaluate(study, **options)
    analysis = rbdo.analyses.gassner_curves(study, result, **options)
    assert "9 to 16" in study._repr_html_()
    assert f"{result.best['pf']:.1e}" in result._repr_html_()
    assert f"{design['pf']:.1e}" in design._repr_html_()
    assert "<table>" in analysis._repr_html_()
    assert "<script" not in "".join(each._repr_html_() for each in (study, result, design, analysis))
    with pytest.raises(rbdo.InputError, match="Choose from: front"):
        result.plot("pareto")


@given(st.integers(0, 100), st.integers(50, 1500))
def test_a_thinned_surface_keeps_its_peak_in_place_and_its_area(seed, most):
    count, rng = 50, np.random.default_rng(seed)
    points = np.array([(x, y, 0.0) for x in range(count) for y in range(count)])
    corners = np.arange(count**2).reshape(count, count)[:-1, :-1].reshape(-1, 1)
    triangles = np.vstack([np.add(corners, [0, count, 1]), np.add(corners, [1, count, count + 1])])
    damage, usable = rng.random(count**2), rng.random(count**2) > 0.3
    drawn = drawn_surface(Skin(points, triangles), damage, usable, most)
    places, worst = np.reshape(drawn["points_mm"], (-1, 3)), np.argmax(damage * usable)
    assert most / 3 < len(places) <= most
    assert drawn["damage"][places.tolist().index(points[worst].tolist())] == float(f"{damage[worst]:.3g}")
    first, second, third = places[np.reshape(drawn["triangles"], (-1, 3))].swapaxes(0, 1)
    assert 0.6 < np.cross(second - first, third - first)[:, 2].sum() / 2 / (count - 1) ** 2 <= 1


@given(st.integers(0, 100), st.integers(2, 20_000))
def test_a_thinned_history_keeps_every_signals_extremes(seed, steps):
    signals = np.random.default_rng(seed).normal(size=(steps, 9))
    kept = _extreme_steps(signals)
    assert len(kept) <= 2400
    assert (np.ptp(signals[kept], axis=0) == np.ptp(signals, axis=0)).all()


@pytest.mark.parametrize("value", [3, 1e-5, True, "4 mm", "3", 'a"b\\', ["x, y", 2], {"a b": {"bounds": ["1 mm", 2]}}])
def test_a_written_value_reads_back(value):
    assert parse_value(written(value)) == value
    assert parse_vary(written_vary("key", [value, value])) == ("key", [value, value])


def test_a_written_range_reads_back():
    for span in rbdo.Range("4 mm", "8 mm", 5), rbdo.Range(1e-5, 0.001, log=True):
        assert parse_vary(written_vary("key", span)) == ("key", span)
