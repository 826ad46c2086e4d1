import json
import tomllib
from functools import cache
from pathlib import Path

import pytest
from hypothesis import given
from hypothesis import strategies as st
from jsonschema import Draft7Validator
from typer.testing import CliRunner

import rbdo
from rbdo.basics.units import convert
from rbdo.cli import app
from rbdo.kinds.copying import copy_study, general_schema
from rbdo.study.source import bundled_studies, read_toml, with_overrides

STUDIES = bundled_studies() | {"shaft": Path(__file__).parents[2] / "shaft" / "study.toml"}
JOB = STUDIES["bent-bracket"].with_name("fatigue.toml")


@cache
def validator(job=False, kind=None):
    return Draft7Validator(json.loads(general_schema(job, kind)))


def accepted(study, overrides):
    return validator().is_valid(with_overrides(read_toml(STUDIES[study]), overrides))


def nodes(value):
    if isinstance(value, dict):
        yield value
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from nodes(each)


@pytest.mark.parametrize("job", [False, True])
def test_the_command_prints_a_valid_schema_that_needs_no_other_file(job):
    printed = CliRunner().invoke(app, ["schema", *["--job"] * job]).stdout
    Draft7Validator.check_schema(json.loads(printed))
    assert ("result" in json.loads(printed)["properties"]) == job
    assert "$ref" not in printed
    assert ".md" not in printed


@pytest.mark.parametrize("job", [False, True])
def test_every_key_is_described_with_its_unit_and_default(job):
    tables = [node for node in nodes(validator(job).schema["properties"]) if "properties" in node]
    keys = [(name, key) for table in [validator(job).schema, *tables] for name, key in table["properties"].items()]
    assert len(keys) > 50
    assert [name for name, key in keys if not key.get("description")] == []
    assert "Unit: MPa" in dict(keys)["yield_strength"]["description"]
    assert 'Default: `"haibach"`' in dict(keys)["miner"]["description"]


def test_writing_out_every_default_changes_nothing():
    bare = rbdo.load_study("tube-shaft", {"cluster": {}})
    written, defaults = read_toml(bare.path), {}
    for section, table in validator().schema["properties"].items():
        if section not in ("part", "deck", "table", "service", "loads"):
            own = {
                name: key for name, key in table.get("properties", {}).items() if name not in written.get(section, {})
            }
            defaults |= {f"{section}.{name}": key["default"] for name, key in own.items() if "default" in key}
    assert defaults["calculix.time_limit"] == "60 min"
    assert defaults["cluster.walltime"] == "4 h"
    assert rbdo.load_study("tube-shaft", defaults).settings == bare.settings


@pytest.mark.parametrize("path", [*STUDIES.values(), JOB], ids=lambda path: f"{path.parent.name}/{path.name}")
def test_a_real_file_is_valid_but_not_with_a_typo_in_any_key(path, tmp_path):
    table, check = read_toml(path), validator(path == JOB)
    if "kind" in table:
        copy_study(path, tmp_path)
        check = Draft7Validator(json.loads((tmp_path / "study.schema.json").read_text()))
    check.validate(table)
    # The user or the model names the keys of these.
    named = "design system scatter static standard channels uses roads tolerance" + " conditions" * ("uses" in table)
    free = [table.get(name) for name in named.split()]
    free += [use["operations"] for use in table.get("uses", {}).values()]
    free += [table.get("goals", {}).get("constraints"), table.get("loads") if "service" in table else None]
    free += [table.get("part", {}).get(name) for name in ("faces", "loads")]
    for node in [node for node in nodes(table) if not any(node is each for each in free)]:
        for key in list(node):
            node[key + "x"] = node.pop(key)
            assert not check.is_valid(table), key
            node[key] = node.pop(key + "x")


@pytest.mark.parametrize(
    ("study", "line"),
    [
        ("tube-shaft", "design.wall = 4"),
        ("tube-shaft", 'design.wall = ["3.5mm", "0.7 cm"]'),
        ("tube-shaft", 'design.wall = { choices = [3, "4 mm"], baseline = 3 }'),
        ("tube-shaft", 'loads = { files = "running.csv", repeats = 1e6, scatter = "10 %" }'),
        ("tube-shaft", 'loads.repeats = ["5e6", 100]'),
        ("tube-shaft", 'loads.columns = { bending = "torsion" }'),
        ("tube-shaft", 'static.torsion = "\N{MINUS SIGN}5 N m"'),
        ("tube-shaft", 'static.torsion = { mean = "5 Nm" }'),
        ("tube-shaft", 'tolerance = { std = "50 µm", variables = "wall" }'),
        ("tube-shaft", 'tolerance = { wall = "50 µm", diameter = "1 %" }'),
        ("tube-shaft", 'goals.constraints.low = { formula = "peak_mises <= 500", probability = "99.9 %" }'),
        ("tube-shaft", 'fatigue = { material = "42 crmo4", allowable_damage = 1, stress_gradient = "0.5/mm" }'),
        ("tube-shaft", 'fatigue = { material = "1.7225" }'),
        ("tube-shaft", 'fatigue = { material_group = "steel", tensile_strength = "900 MPa" }'),
        ("tube-shaft", 'fatigue.criterion = "Dang Van"'),
        ("tube-shaft", 'fatigue.criterion = "signed von Mises"'),
        ("tube-shaft", 'fatigue.material_group = "Cast Aluminum"'),
        ("tube-shaft", 'surrogate.model = "XGBoost"'),
        ("tube-shaft", 'material.expansion = "12e-6 1/K"'),
        ("tube-shaft", 'cluster = { memory = "16G", walltime = "1-12:00:00", setup = "module load a" }'),
        ("tube-shaft", 'standard.a = { cycles = 1e5, loads = { bending = ["0 N*m", ["9 N*m"]], torsion = "5 N*m" } }'),
        ("bent-bracket", 'table.command = ["python", "solve.py", "<thickness>", "<radius>", "<result>"]'),
        ("shaft", "system.lever = { any = [1, 1.2] }"),
        ("ebike-housing", 'system.mounting_angle = "any"'),
    ],
)
def test_what_rbdo_takes_is_valid(study, line, monkeypatch):
    monkeypatch.chdir(STUDIES[study].parent)
    key, _, value = line.partition(" = ")
    overrides = {key: tomllib.loads(f"value = {value}")["value"]}
    rbdo.load_study(STUDIES[study], overrides)
    assert accepted(study, overrides)


@pytest.mark.parametrize(
    "overrides",
    [
        {"mesh.size": 5},
        {"mesh.size": "5"},
        {"mesh.size": "5e3"},
        {"mesh.size": "3,5 mm"},
        {"mesh.exclude": [{"x": ["1 mm"]}]},
        {"reliability.target": 1},
        {"fatigue.criterion": "findly"},
        {"fatigue.material": "S356"},
        {"fatigue": {"material_group": "steel"}},
        {"material": {"density": "7.85 g/cm^3"}},
        {"fatigue": {"allowable_damage": 1, "limit_ratio": 1.5}},
        {"surrogate.designs": 4.5},
        {"surrogate.model": "gps"},
        {"loads.blocks": 100},
        {"loads.histogram": "measured"},
        {"design.wall": {"any": [3, 4]}},
        {"design.wall": {"bounds": [3, 4], "choices": [3, 4]}},
        {"cluster.core": 4},
        {"format_version": 2},
    ],
    ids=str,
)
def test_a_slip_that_rbdo_refuses_is_invalid(overrides):
    with pytest.raises(rbdo.InputError):
        rbdo.load_study("tube-shaft", overrides)
    assert not accepted("tube-shaft", overrides)


@given(
    st.floats(1e-9, 1e9),
    st.sampled_from(["{} {}", "{:e}{}", " +{:f}  {} ", "{:.0E} {}", "{:.0f}.{}"]),
    st.sampled_from(["mm", "MM", "µm", "inch", "m"]),
)
def test_every_spelling_of_a_quantity_is_valid(size, form, unit):
    convert(form.format(size, unit), "mm")
    assert accepted("tube-shaft", {"mesh.clearance": form.format(size, unit)})


def test_a_copy_names_its_schemas_once_and_keeps_its_keys(tmp_path):
    first, _ = copy_study("bent-bracket", tmp_path / "first")
    first.with_name("study.schema.json").write_text("of an earlier release")
    second, names = copy_study(first, tmp_path / "second")
    assert len(set(names)) == len(names)
    for copy, source in [(second, STUDIES["bent-bracket"]), (second.with_name("fatigue.toml"), JOB)]:
        directive, text = copy.read_text().split("\n", 1)
        assert text == source.read_text()
        schema = json.loads((copy.parent / directive.removeprefix("#:schema ")).read_text())
        Draft7Validator(schema).validate(read_toml(copy))


def test_a_schema_is_not_overwritten(tmp_path):
    (tmp_path / "study.schema.json").write_text("mine")
    with pytest.raises(rbdo.InputError, match="would be overwritten"):
        copy_study("tube-shaft", tmp_path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["mine"]
