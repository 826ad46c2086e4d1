"""The page that `rbdo new --from PART.step` writes, used with a mouse and a keyboard in a real browser."""

import io
import json
import re
import tomllib

import numpy as np
import pytest
from browsing import opened
from hypothesis import given
from hypothesis import strategies as st
from netgen import occ
from PIL import Image
from setup_pages import add, click_at, download, enter, field, missing, place_of, press, shown_study, write_lever

import rbdo
from rbdo.kinds.copying import study_of_step
from rbdo.study.cad_part.loads import LOAD_KEYS
from rbdo.study.cad_part.supports import SUPPORT_KEYS

HOSTILE = "</script><img src=x onerror=alert(1)>\"'\\\n\u2028{{ 7 * 7 }}<!--"
THE_REST = {"file 1": "ride.csv", "repeats 1": "1e4", "loads.scatter": "10 %", "fatigue.material": "S355"}
# Points on the lever. All but the root can be seen in the first view.
ROOT, TIP, TOP, FLANK, BORE = (0, 0, 0), (120, 0, 0), (60, 0, 5), (60, -10, 0), (102.17, 2.83, 3)


@pytest.fixture(scope="module")
def lever(tmp_path_factory):
    """The study of a lever, each of whose faces has a hostile name."""
    folder = tmp_path_factory.mktemp("lever")
    step, name = write_lever(folder / "<b>'lever\".step"), f"\\X2\\{HOSTILE.encode('utf-16-be').hex().upper()}\\X0\\"
    step.write_text(re.sub(r"ADVANCED_FACE\('\w*'", lambda _: f"ADVANCED_FACE('{name}'", step.read_text()))
    return study_of_step(step, folder)[0]


@pytest.fixture
def page(browser, lever):
    with opened(browser, lever.with_name("setup.html"), width=1000, has_touch=True) as shown:
        yield shown


def loaded(page, study):
    """The study that the page shows, with a load file of just the columns that it asks for."""
    assert missing(page) == []
    titles = page.locator("#columns code").all_text_contents()
    rows = [titles, ["1"] * len(titles), ["-1"] * len(titles)]
    study.with_name("ride.csv").write_text("\n".join(map(",".join, rows)), encoding="utf-8")
    study.write_text(page.locator("#toml").text_content(), encoding="utf-8")
    return rbdo.load_study(study)


def selected(page):
    return page.locator("#faces label:has(:checked)").all_text_contents()


def colour_at(page, point):
    x, y = place_of(page, point)
    picture = page.screenshot(clip={"x": x, "y": y, "width": 1, "height": 1})
    return Image.open(io.BytesIO(picture)).convert("RGB").getpixel((0, 0))


def test_a_study_is_clicked_together_saved_and_run_to_the_stress_of_beam_theory(browser, tmp_path, command_here):
    occ.Box((0, -10, -5), (100, 10, 5)).WriteStep(str(tmp_path / "bar.step"))
    assert command_here("new", "bar", "--from", "bar.step", cwd=tmp_path).returncode == 0
    folder = tmp_path / "bar"
    (folder / "ride.csv").write_text("pull [kN]\n4\n-4\n")
    with opened(browser, folder / "setup.html", width=1000) as page:
        assert len(missing(page)) == 5
        add(page, "load", [(100, 0, 0)], {"name of load": "pull", "direction normal": True, "pick through": True})
        click_at(page, (50, 0, 5))
        # Half a turn to the right brings the other end into view.
        page.mouse.move(100, 120)
        page.mouse.down()
        page.mouse.move(350, 120, steps=2)
        page.mouse.up()
        click_at(page, ROOT)
        press(page, "Support", "#selection")
        enter(page, THE_REST)
        assert missing(page) == []
        assert page.locator("#columns code").all_text_contents() == ["pull [N]"]
        assert shown_study(page)["part"]["loads"]["pull"]["through"] == pytest.approx([50, 0, 5], abs=0.3)
        field(page, "load 1").click()
        enter(page, {"through y": "0"})
        download(page, folder / "study.toml")
    assert len((folder / "study.toml").read_text().splitlines()) <= 25
    done = command_here("evaluate", "study.toml", "--quick", "--jobs", "1", "--json", cwd=folder)
    assert done.returncode == 0, done.stderr
    # F / A + F e / W, for a force along the top face.
    assert json.loads(done.stdout)["peak_mises_mpa"] == pytest.approx(4000 / 200 + 4000 * 5 / (20 * 100 / 6), rel=0.01)


# The page then takes emulated WebGL for that of a graphics card.
AS_IF_CARD = """
    const { getContext } = HTMLCanvasElement.prototype;
    HTMLCanvasElement.prototype.getContext = function (kind) { return getContext.call(this, kind) };
    WebGL2RenderingContext.prototype.getParameter = () => "a card";
"""


@pytest.mark.parametrize("has_webgl", [True, False])
def test_a_click_selects_and_paints_the_face_that_is_seen_there(page, has_webgl):
    if has_webgl:
        page.add_init_script(AS_IF_CARD)
        page.reload()
    assert page.evaluate("canvas.getContext('2d') === null") == has_webgl
    assert np.ptp(colour_at(page, FLANK)) < 30
    click_at(page, FLANK)
    red, _, blue = colour_at(page, FLANK)
    assert red > blue + 100
    assert np.ptp(colour_at(page, TIP)) < 30
    click_at(page, FLANK)
    assert selected(page) == []
    page.mouse.wheel(0, -100)
    page.touchscreen.tap(*place_of(page, BORE))
    assert "cylinder, ⌀ 8 mm, 251.3 mm²" in selected(page)[0]
    press(page, "\N{MINUS SIGN}z")
    click_at(page, TOP)
    click_at(page, (105, 0, 0))
    press(page, "Offset", "#selection")
    (picks,) = shown_study(page)["part"]["faces"].values()
    assert [each["shape"] for each in picks] == ["cylinder", "plane"]
    assert picks[1]["normal"] == [0, 0, -1]


def test_faces_are_chosen_by_keyboard(page):
    page.locator("#list summary").press("Enter")
    page.keyboard.press("Tab")
    page.keyboard.type("200 mm")
    for key in "Tab", "Space", "ArrowDown", "Space":
        page.keyboard.press(key)
    assert len(selected(page)) == 2
    assert all("200 mm²" in each for each in selected(page))


def test_every_type_of_support_and_load_is_accepted(page, lever):
    enter(page, THE_REST)
    add(page, "support", [BORE])
    add(page, "load", [TIP], {"direction +z": True})
    field(page, "support 1").click()
    more = {"elastic": {"stiffness": "20", "held": "radial"}, "pinned": {"keyed": True}, "clamped": {}}
    for kind in SUPPORT_KEYS:
        enter(page, {"type": kind} | more.get(kind, {}))
        assert loaded(page, lever).settings.part.supports[0].type == kind
    assert loaded(page, lever).settings.part.supports[0].stiffness == 20_000
    enter(page, {"remove": True, "inertia relief": True})
    assert loaded(page, lever).settings.part.inertia_relief
    enter(page, {"inertia relief": True})

    add(page, "support", [ROOT], {"held along y": True}, view="\N{MINUS SIGN}x")
    add(page, "load", [TIP], {"type": "torque", "axis normal": True, "axis flip": True})
    add(page, "load", [FLANK], {"type": "pressure"})
    add(page, "load", [BORE], {"direction +y": True})
    add(page, "load", [BORE], {"type": "bearing", "turning": True, "first +x": True, "second +y": True})
    add(page, "load", [], {"direction \N{MINUS SIGN}z": True, "size": "constant", "constant value": "9.81"})
    add(page, "load", [], {"type": "temperature"})
    add(page, "load", [TOP], {"type": "thrust", "patch": True, "diameter": "14", "pick centre": True})
    click_at(page, (110, 0, 5))
    add(page, "offset", [FLANK], {"lower bound": "-2", "upper bound": "0.02 in"})
    own = {"material.modulus": "70 GPa", "material.poisson": "0.33", "material.density": "2.7"}
    own |= {"material.yield_strength": "250", "fatigue.tensile_strength": "300", "material.expansion": "23e-6"}
    enter(page, {"fatigue.material": "own", "fatigue.material_group": "wrought-aluminium", **own})
    settings = loaded(page, lever).settings
    assert {each.type for each in settings.part.loads.values()} == set(LOAD_KEYS)
    assert [settings.part.loads[name].type for name in ("load", "load4")] == ["force", "bearing"]
    assert settings.part.loads["load2"].axis == (-1, 0, 0)
    assert [each.centre for each in settings.part.faces.values() if each.diameter == 14] == [(105, 0, 5)]
    assert settings.design["offset"].bounds == pytest.approx((-2, 0.508))
    assert (settings.part.supports[0].axes, settings.material.modulus) == ("xz", 70_000)


def test_a_half_filled_value_is_listed_and_refused(page, lever):
    enter(page, THE_REST)
    add(page, "support", [BORE])
    add(page, "load", [TIP], {"direction +z": True})
    for name, text in ("through x", "150"), ("repeats 1", "1,000"), ("loads.scatter", "15"), ("direction y", ""):
        before = field(page, name).input_value()
        enter(page, {name: text})
        assert len(missing(page)) == 1
        lever.write_text(page.locator("#toml").text_content(), encoding="utf-8")
        with pytest.raises(rbdo.InputError, match=name.split()[0]):
            rbdo.load_study(lever)
        enter(page, {name: before})


def test_repeats_may_be_grouped_by_spaces_but_not_by_a_point(page, lever):
    add(page, "support", [BORE])
    add(page, "load", [TIP], {"direction +z": True})
    enter(page, THE_REST | {"repeats 1": "100.000"})
    (fault,) = missing(page)
    assert "Write 100000 or 100." in fault
    lever.write_text(page.locator("#toml").text_content(), encoding="utf-8")
    with pytest.raises(rbdo.InputError, match=r"loads\.repeats.* is ambiguous"):
        rbdo.load_study(lever)
    for typed, count in ("1 000 000", 1e6), ("0.125", 0.125), ("1.1250", 1.125):
        enter(page, {"repeats 1": typed})
        assert (missing(page), shown_study(page)["loads"]["repeats"]) == ([], count)


def test_names_stay_text(page, lever):
    page.mouse.move(*place_of(page, TOP))
    assert " ".join(HOSTILE.split()) in " ".join(page.locator("#tip").text_content().split())
    assert page.locator("h1").text_content() == "<b>'lever\".step"
    typed = HOSTILE.replace("\n", "")
    add(page, "support", [BORE])
    add(page, "load", [TIP], {"name of load": "__proto__", "name of faces": "constructor", "direction +z": True})
    add(page, "load", [TIP], {"name of load": "Bremse ü <i>", "direction +y": True})
    enter(page, THE_REST | {"name": typed})
    page.reload()
    settings = loaded(page, lever).settings
    assert settings.name == typed
    assert {name: each.faces for name, each in settings.part.loads.items()} == {
        "__proto__": ["constructor"],
        "Bremse_ü_i_": ["constructor"],
    }
    assert page.locator("img, i i, b b").count() == 0


def test_a_study_written_by_hand_is_opened_changed_and_keeps_its_other_keys(page, lever):
    text = """
        format_version = 1  # a comment
        name = 'by hand'
        mesh.size = "9 mm"
        [part]
        file = "earlier.step"
        faces = { end = [[120, 1, 1]], root = [["0 mm", 1, 1]] }
        [[part.supports]]
        faces = "root"
        [part.loads]
        push = { type = "Force", faces = ["end"], direction = [0, 0, -1] }
        [loads]
        files = ["ride.csv"]
        repeats = 20_000
        scatter = 0
        columns = { push = "Fz" }
        [fatigue]
        material = "S355"
        miner = "elementary"
    """
    expected = tomllib.loads(text)
    expected["part"]["file"] = "<b>'lever\".step"
    for content, outcome in (text.replace("0, -1]", "0, -1"), "cannot be opened: line 11"), (text, "Opened"):
        page.locator("#chosen").set_input_files(
            {"name": "a.toml", "mimeType": "text/plain", "buffer": content.encode()}
        )
        page.locator("#status").get_by_text(outcome).wait_for()
    assert (shown_study(page), missing(page)) == (expected, [])
    enter(page, {"load 1": True, "select faces": True, "name of load": "shove", "name of faces": "tip"})
    assert "plane, 200 mm²" in selected(page)[0]
    changed = shown_study(page)
    assert (changed["loads"]["columns"], changed["part"]["loads"]["shove"]["faces"]) == ({"shove": "Fz"}, "tip")
    enter(page, {"remove": True})
    assert list(shown_study(page)["part"]["faces"]) == ["root"]
    press(page, "Undo")
    assert shown_study(page) == changed


def test_the_file_picker_is_asked_once_and_gets_the_text(page):
    # No test can reach the system's own dialogue.
    page.evaluate("""() => {
        window.calls = [];
        const createWritable = () => ({ write: (text) => calls.push(text), close() {} });
        window.showSaveFilePicker = ({ suggestedName: name }) => (calls.push(name), { name, createWritable });
    }""")
    for _ in range(2):
        press(page, "Save…")
    assert page.evaluate("calls") == ["study.toml", *[page.locator("#toml").text_content()] * 2]


def test_any_table_is_written_as_python_reads_it_and_read_back(page):
    keys = st.text(max_size=5) | st.just("__proto__")
    plain = st.booleans() | st.text() | st.floats(allow_nan=False, allow_infinity=False) | st.just(HOSTILE)
    values = st.recursive(plain, lambda inner: st.lists(inner, min_size=1) | st.dictionaries(keys, inner, min_size=1))

    @given(st.dictionaries(keys, values))
    def check(table):
        script = "json => [tomlText(JSON.parse(json))].map(text => [text, JSON.stringify(parsedToml(text))])[0]"
        text, read_back = page.evaluate(script, json.dumps(table))
        assert tomllib.loads(text) == json.loads(read_back, parse_int=float) == table

    check()
