"""`rbdo new DIR --from PART.step`, and what the other commands say to a STEP file or an unfinished study."""

import json
import os
import re
import shutil
import tomllib

import pytest
from jsonschema import Draft7Validator
from netgen import occ
from setup_pages import write_lever

import rbdo

KEYS = ["part.supports", "part.loads", "loads.files", "loads.repeats", "loads.scatter", "fatigue.material"]


@pytest.fixture(scope="module")
def lever(tmp_path_factory):
    return write_lever(tmp_path_factory.mktemp("cad") / "lever.step")


def lacking(study):
    with pytest.raises(rbdo.InputError, match="not finished") as caught:
        rbdo.load_study(study)
    return re.findall(r"^  ([\w.]+):", str(caught.value), re.MULTILINE), str(caught.value)


def test_a_new_study_says_all_that_it_lacks_and_runs_once_its_comments_are_keys(lever, tmp_path, command_here):
    done = command_here("new", tmp_path / "new", "--from", lever)
    study = tmp_path / "new" / "study.toml"
    assert done.returncode == 0
    assert "setup.html" in done.stdout
    assert sorted(each.name for each in study.parent.iterdir()) == [
        "lever.step", "setup.html", "study.schema.json", "study.toml"
    ]  # fmt: skip
    keys, message = lacking(study)
    assert keys == KEYS
    assert str(study.with_name("setup.html")) in message

    text = re.sub(r"^# (?!inertia|wall)(\w+ = )", r"\1", study.read_text(encoding="utf-8"), flags=re.MULTILINE)
    text = text.replace("[[x, y, z]]", "[[0, 0, 0]]").replace("[[x, y, z], [x, y, z]]", "[[120, 0, 0]]")
    study.write_text(text.replace("scatter = ", "# scatter = "), encoding="utf-8")
    assert lacking(study)[0] == ["loads.scatter"]
    study.write_text(text, encoding="utf-8")
    study.with_name("ride.csv").write_text("push [N]\n100\n-100\n")
    assert list(rbdo.load_study(study).settings.part.loads) == ["push"]
    Draft7Validator(json.loads(study.with_name("study.schema.json").read_bytes())).validate(tomllib.loads(text))


@pytest.mark.parametrize(
    "name", ["ARM.STP", "a \"b\" \\n 'c' Träger\u2028\x7f.Step", "{file}.stp", "~.step", "no suffix"]
)
def test_the_name_of_the_file_stays_text(lever, tmp_path, command_here, name):
    done = command_here("new", tmp_path / "new", "--from", shutil.copy(lever, tmp_path / name), "--json")
    file = tomllib.loads((tmp_path / "new" / "study.toml").read_text(encoding="utf-8"))["part"]["file"]
    assert file == name.lstrip("~")
    assert file in json.loads(done.stdout)["files"]
    assert (tmp_path / "new" / file).read_bytes() == lever.read_bytes()


def test_a_name_that_is_no_text_is_replaced(lever, tmp_path, command_here):
    step = shutil.copy(lever, tmp_path / os.fsdecode(b"Tr\xe4ger.step"))
    assert command_here("new", tmp_path / "new", "--from", step).returncode == 0
    assert (tmp_path / "new" / "Tr_ger.step").is_file()


def test_nothing_is_overwritten_but_the_step_file_may_lie_in_the_folder(lever, tmp_path, command_here):
    step = shutil.copy(lever, tmp_path)
    assert "would be overwritten" in command_here("new", tmp_path, "--from", lever).stderr
    assert command_here("new", tmp_path, "--from", step).returncode == 0
    (tmp_path / "study.toml").write_text("mine")
    assert command_here("new", tmp_path, "--from", step).returncode == 2
    assert (tmp_path / "study.toml").read_text() == "mine"


@pytest.mark.parametrize("length", [None, 0, 3000])
def test_an_absent_empty_or_cut_file_leaves_no_folder(lever, tmp_path, command_here, length):
    if length is not None:
        (tmp_path / "bad.step").write_bytes(lever.read_bytes()[:length])
    done = command_here("new", tmp_path / "new", "--from", tmp_path / "bad.step")
    assert done.returncode == 2
    assert "bad.step" in done.stderr
    assert not (tmp_path / "new").exists()


def test_one_of_several_solids_is_chosen(tmp_path, command_here):
    occ.Compound([occ.Box((0, 0, 0), (1, 2, 3)), occ.Box((5, 0, 0), (9, 5, 6))]).WriteStep(str(tmp_path / "two.step"))
    words = ["new", "new", "--from", "two.step"]
    assert re.search(r"--solid(.|\n)*120 mm\^3", command_here(*words, cwd=tmp_path).stderr)
    assert command_here(*words, "--solid", "3", cwd=tmp_path).returncode == 2
    assert not (tmp_path / "new").exists()
    assert command_here(*words, "--solid", "2", cwd=tmp_path).returncode == 0
    text = (tmp_path / "new" / "study.toml").read_text(encoding="utf-8")
    assert tomllib.loads(text)["part"]["solid"] == 2
    assert "x = 5 to 9" in text
    assert "only for a STEP file" in command_here("new", "other", "--solid", "2", cwd=tmp_path).stderr


@pytest.mark.parametrize("words", ["evaluate", "run", "check", "fatigue", "sweep --vary seed=1,2"])
def test_a_command_that_is_given_a_step_file_says_what_to_do(lever, command_here, words):
    done = command_here(words.split()[0], "lever.step", *words.split()[1:], cwd=lever.parent)
    assert done.returncode == 2
    assert "rbdo new lever --from lever.step" in done.stderr


def test_other_cad_formats_are_to_be_exported_as_step(tmp_path):
    (tmp_path / "arm.SLDPRT").write_bytes(bytes(range(256)))
    with pytest.raises(rbdo.InputError, match="Export the part as STEP"):
        rbdo.load_study(tmp_path / "arm.SLDPRT")
