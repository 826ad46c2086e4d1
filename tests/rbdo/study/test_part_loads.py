"""The loads and the patches of `[part]`, as a study file writes them."""

import json
import tomllib

import numpy as np
import pytest
from jsonschema import Draft7Validator
from netgen import occ

import rbdo
from fe_adapters import Acceleration, Bearing, Force, PinForce, Pressure, Temperature, Thrust, Torque
from rbdo.basics.errors import InputWarning
from rbdo.loads.history import Channels, read_history
from rbdo.readers.source import LoadFile
from rbdo.study.json_schema import schema_text

STUDY = """
format_version = 1
name = "link"
[part]
file = "link.step"
supports = [{ faces = "root" }]
[part.faces]
root = [[0, 0, 4]]
top = [[30, 10, 8]]
sides = [[30, 10, 8], [30, 10, 0]]
bore = [[80, 4, 4]]
notch = [[50, 12, 4]]
other = [[20, 3, 4]]
washer = { on = [[30, 10, 8]], centre = [80, 0, 4], diameter = "16 mm" }
[part.loads]
push = { type = "thrust", faces = "washer" }
[loads]
files = ["loads.csv"]
repeats = 1e5
scatter = 0.1
[material]
modulus = "70 GPa"
poisson = 0.33
density = "2.7 g/cm^3"
expansion = "22e-6 1/K"
yield_strength = "280 MPa"
[fatigue]
knee_stress = "120 MPa"
knee_cycles = 1e6
slope = 5
limit_ratio = 1.7
allowable_damage = 0.5
[mesh]
size = "10 mm"
clearance = "4 mm"
"""
X, Y, Z = [1, 0, 0], [0, 1, 0], [0, 0, 1]
ON = [[30, 10, 8]]


@pytest.fixture(scope="module")
def load(tmp_path_factory):
    """Loads the study with `push` as this entry, in a column of this unit. The bore is split in halves."""
    folder = tmp_path_factory.mktemp("link")
    halves = occ.WorkPlane(occ.Axes((80, -4, -1))).Arc(4, 180).Arc(4, 180).Close().Face().Extrude(10 * occ.Z)
    holes = [occ.Cylinder((x, y, -1), occ.Z, 3, 10) for x, y in ((50, 15), (20, 0))]
    (occ.Box((0, -15, 0), (100, 15, 8)) - halves - holes[0] - holes[1]).WriteStep(str(folder / "link.step"))
    (folder / "study.toml").write_text(STUDY)

    def loaded(entry=None, unit="N", **more):
        (folder / "loads.csv").write_text(f"push [{unit}],push_1 [N],push_2 [N]\n2,1,0\n-2,0,1\n", "utf-8")
        overrides = {key.replace("__", "."): value for key, value in more.items()}
        return rbdo.load_study(folder, overrides | ({"part.loads.push": entry} if entry else {}))

    return loaded


def bearing(faces="bore", **keys):
    return {"type": "bearing", "faces": faces, **keys}


@pytest.mark.parametrize(
    ("entry", "unit", "expected"),
    [
        (
            {"type": "force", "faces": "bore", "direction": Z, "through": [80, "7 cm", 0]},
            "N",
            Force("bore", (0, 0, 1), (80, 70, 0), tapered=True),
        ),
        ({"type": "Torque", "faces": "bore", "axis": X}, "N m", Torque("bore", (1, 0, 0), tapered=True)),
        ({"type": "pressure", "faces": "sides"}, "bar", Pressure("sides")),
        ({"type": "thrust", "faces": ["washer", "top"]}, "kN", Thrust(("washer", "top"))),
        ({"type": "acceleration", "direction": Z}, "g", Acceleration((0, 0, 1))),
        ({"type": "temperature"}, "K", Temperature()),
        (bearing(direction=X, half_angle="45 deg"), "N", PinForce("bore", (1, 0, 0), np.pi / 4)),
        (bearing(through=[80, 0, 30]), "N", Bearing(("bore",), (1, 0, 0), (0, 1, 0), through=(80, 0, 30))),
        (bearing(first=Y, second=X), "N", Bearing(("bore",), (0, 1, 0), (1, 0, 0))),
    ],
)
def test_each_type_becomes_its_load(load, entry, unit, expected):
    assert load(entry, unit).part.loads == {"push": expected}


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ({"type": "force", "faces": "bore"}, r"push.direction: .* needs this key"),
        ({"type": "torque", "faces": "bore", "direction": X}, "push.direction: .* Its keys are: faces, axis"),
        ({"type": "acceleration", "faces": "top", "direction": X}, "push.faces: .* does not take"),
        ({"type": "thrust", "faces": ["top", "top"]}, "listed twice"),
        ({"type": "thrust", "faces": "sides"}, "does not face one way"),
        (bearing("top"), r'the face of "top" at .* is a plane'),
        (bearing("washer"), "is a plane"),
        (bearing("notch"), "does not go all the way round"),
        (bearing(["bore", "other"]), "another axis"),
        (bearing(first=X), "push.second: .* needs both"),
        (bearing(direction=X, first=X, second=Y), "either"),
        (bearing(direction=[1, 0, 0.1]), "push.direction: it must be at right angles to the bore's axis"),
        (bearing(first=X, second=[1, 1, 0]), 'push.second: it must be at right angles to "first"'),
        (bearing(through=[80, 2, 30]), r"passes the axis at 2 mm.* like \[80, 0, 30\]"),
    ],
)
def test_a_load_that_cannot_be_meant_is_refused_at_its_key(load, entry, message):
    with pytest.raises(rbdo.InputError, match=message):
        load(entry)


def test_a_static_pin_force_must_keep_its_side(load):
    with pytest.raises(rbdo.InputError, match="stay on one side"):
        load(part__loads__pin=bearing(direction=X), static__pin={"mean": "0 N", "std": "50 N"})


@pytest.mark.parametrize(
    ("entry", "message", "in_schema"),
    [
        ({"on": ON}, "washer.diameter: this key is missing", True),
        ({"on": ON, "center": [80, 0, 8], "diameter": "16 mm"}, 'Did you mean "centre"', True),
        ({"on": ON, "diameter": 16}, "has no unit", True),
        ({"at": ON[0]}, "stands in a list", True),
        ([{"at": ON[0], "shap": "plane"}], 'Did you mean "shape"', True),
        ({"on": ON, "diameter": "16 m"}, "far larger than the part", False),
        ({"on": ON, "diameter": "0.016 mm"}, "a mere point", False),
        ({"on": ON, "centre": [80, 0, 8], "diameter": "7 mm"}, "part.faces.washer: the patch misses", False),
        ({"on": ON, "centre": [83, 0, 0], "diameter": "16 mm"}, r"3 mm off .* centre = \[80, 0, 8\]", False),
        ({"on": ON, "centre": [70, 0, 8], "diameter": "14 mm"}, r"washer.centre: .* 10 mm off", False),
    ],
)
def test_a_wrong_patch_is_refused_and_an_editor_sees_what_it_can(load, entry, message, in_schema):
    with pytest.raises(rbdo.InputError, match=message):
        load(part__faces__washer=entry)
    editor, study = Draft7Validator(json.loads(schema_text())), tomllib.loads(STUDY)
    assert editor.is_valid(study)
    study["part"]["faces"]["washer"] = entry
    assert editor.is_valid(study) != in_schema


@pytest.mark.parametrize(
    ("on", "centre", "diameter"),
    [(ON, [80.1, 0, 0], 16), (ON, [65, 0, 8], 16), (ON, [50, 0, 8], 72), ([[80, 4, 4]], [80, 4, 7], 4)],
    ids=["rounded", "beside a hole", "amid two holes", "in a bore"],
)
def test_a_patch_need_not_be_on_the_very_axis_of_a_hole(load, on, centre, diameter):
    washer = {"on": on, "centre": centre, "diameter": f"{diameter} mm"}
    study = load({"type": "pressure", "faces": "washer"}, "MPa", part__faces__washer=washer)
    assert study.part.model.patches["washer"].centre == tuple(centre)


@pytest.mark.parametrize(("unit", "size"), [("g", 9.80665), ("G", 9.80665), ("m/s^2", 1), ("mm/s^2", 1e-3)])
def test_an_acceleration_is_read_in_any_of_its_units(load, unit, size):
    down = {"type": "acceleration", "direction": [0, 0, -1]}
    study = load(down, unit, part__loads__gravity=down, static__gravity=f"1 {unit}")
    assert study.settings.static["gravity"].mean == pytest.approx(size)
    assert study.service.values["push"].max() == pytest.approx(2 * size)


def test_the_supports_carry_the_weight_of_the_study_s_density_also_from_the_store(load, tmp_path):
    volume = 8 * (3000 - np.pi * (16 + 9 + 4.5))
    for density in 2.7, 7.8:
        study = load({"type": "acceleration", "direction": Z}, "g", material__density=f"{density} g/cm^3")
        with study.workbench(progress=False, store=tmp_path, jobs=1) as bench:
            field = bench.stress_model.training(study.space.baseline).result()
        assert field.reactions.forces[0, 0, 2] == pytest.approx(-density * 1e-6 * volume, rel=0.01)


@pytest.mark.parametrize(
    ("keys", "places"),
    [
        ({}, [[80, 0, 4]]),
        ({"through": [200, 0, 6]}, [[80, 0, 4]]),
        ({"faces": ["bore", "other"], "through": [50, 9, 4]}, [[20, 0, 4], [80, 0, 4]]),
        ({"through": [80, 0, 70]}, []),
        ({"through": [80, 30, 4]}, []),
        ({"direction": Z}, []),
        ({"faces": "notch"}, []),
        ({"faces": ["bore", "top"]}, []),
    ],
)
def test_a_force_that_could_be_that_of_a_pin_is_noticed(load, keys, places):
    study = load({"type": "force", "faces": "bore", "direction": X} | keys)
    assert sorted(study.part.model.forced_bores["push"]) == places


HALVED = {
    "part__faces__cut": [[10, 15, 4], [90, 15, 4]],
    "part__supports": [{"faces": "root"}, {"faces": "cut", "axes": "y"}],
}


def test_a_force_on_a_halved_bore_is_named_by_the_check_and_in_the_result(load, tmp_path):
    study = load({"type": "force", "faces": "notch", "direction": X}, "kN", **HALVED)
    result = study.evaluate(tmp_path, quick=True, jobs=1, progress=False)
    (entry,) = [each for each in result["unassessed"] if each["kind"] == "bore"]
    assert (entry["position_mm"], entry["blocks"]) == ([50, 15, 4], False)
    assert '"bearing"' in entry["reason"]
    assert entry["reason"] in study.check(solve=False)["warnings"]


def test_a_bearing_on_a_halved_bore_is_half_of_the_cosine_pressure(load):
    applied = load(bearing("notch", direction=X), "kN", **HALVED).check()["reactions"][0]["applied"]
    # Over a quarter of the circle, cos^2 adds up to pi / 4 along the force, and cos sin to 1 / 2 across it.
    assert applied["force_n"] == pytest.approx([2000, -2000 * 2 / np.pi, 0], abs=30)
    for entry in bearing("notch", direction=[1, 1, 0]), bearing("notch"):
        with pytest.raises(rbdo.InputError, match="must lie in that plane"):
            load(entry, **HALVED)


FREE = {"part__supports": [], "part__inertia_relief": True, "part__faces__tip": [[100, 0, 4]]}


@pytest.mark.parametrize(("sign", "preload", "share"), [(-1, 0, 0), (1, 0, 1), (-1, 1000, 0.2)])
def test_a_free_part_tells_how_far_its_loads_together_are_out_of_balance(load, sign, preload, share):
    tip = {"type": "force", "faces": "tip", "direction": X}
    more = {"part__loads__pull": tip, "loads__columns": {"pull": "push"}, "part__loads__steady": tip}
    root = {"type": "force", "faces": "root", "direction": [sign, 0, 0]}
    plan = load(root, "kN", static__steady=f"{preload} N", **more, **FREE).check()
    mass = 2.7e-6 * 8 * (3000 - np.pi * (16 + 9 + 4.5))
    net = (2000 * (1 + sign) + preload) / mass
    assert plan["imbalance"]["rms_acceleration_m_s2"] == pytest.approx(net, rel=0.01, abs=1)
    assert plan["imbalance"]["share"] == pytest.approx(share, abs=1e-3)
    assert any("Over 100 g" in each for each in plan["warnings"]) == bool(share)
    assert "net acceleration" in str(plan)


HEAT = {"type": "temperature"}


@pytest.mark.parametrize(
    ("unit", "formula", "rises"),
    [("°C", "push - 20 °C", [-18, -22]), ("°F", "push - 20 °F", [-10, -110 / 9]), ("K", "push - 1 K", [1, -3])],
)
def test_a_formula_turns_a_temperature_into_a_rise(load, unit, formula, rises):
    assert load(HEAT, unit, loads__columns={"push": formula}).service.values["push"][:, 0] == pytest.approx(rises)


@pytest.mark.parametrize(
    ("unit", "more", "message"),
    [
        ("°C", {}, 'temperature or a rise.* "push - 20 °C" in loads.columns'),
        ("degF", {}, '"push - 68 °F"'),
        ("°F", {"loads__columns": {"push": "push - 20 °C"}}, "on one scale"),
        ("K", {"loads__columns": {"push": "push - 20 °C"}}, "on one scale"),
        ("°C", {"loads__columns": {"push": "2 * push"}}, "on one scale"),
        ("K", {"part__loads__warm": HEAT, "static__warm": "80 °C"}, "static.warm: .* temperature or a rise"),
    ],
)
def test_a_temperature_that_may_not_be_a_rise_is_refused(load, unit, more, message):
    with pytest.raises(rbdo.InputError, match=message):
        load(HEAT, unit, **more)


def test_any_other_model_takes_it_as_a_rise_with_a_warning(tmp_path):
    (tmp_path / "heat.csv").write_text("T [°F]\n0\n90\n", "utf-8")
    with pytest.warns(InputWarning, match="It is taken as a rise"):
        history = read_history(
            [LoadFile(tmp_path / "heat.csv", on_temperature="warn")], [1], {"heat": Channels(("T",), "K")}, ()
        )
    assert history.values["heat"][:, 0] == pytest.approx([0, 50])
