"""Every example in the README and the manual runs: each page from an empty folder, in order, at reduced size.

A block with `title="name"` after its language is saved under that name. `pytest -k sweeps.md` tries one page.
"""

import ast
import re
import runpy
import shlex
import shutil
import tomllib
from fnmatch import fnmatchcase
from functools import partial
from pathlib import Path
from typing import get_args, get_origin

import meshio
import numpy as np
import plotly.io
import pytest
import typer.main
from disturbing import eventually, state_of
from in_process import exit_code
from manual_pages import PAGES, ROOT, Reader, blocks_of
from pydantic import BaseModel
from sample_results import cube
from small_housing import SMALL_HOUSING_WORDS

import rbdo
from rbdo import cli
from rbdo.cli import options
from rbdo.cli.status import SUBMITTED
from rbdo.kinds import registry
from rbdo.kinds.copying import copy_study
from rbdo.runtime.store import Store
from rbdo.study.cad_part.faces import Pick
from rbdo.study.cad_part.patches import NamedFaces
from rbdo.study.origin import Origin
from rbdo.study.schema import CycleSettings, HistorySettings, JobSettings
from rbdo.study.source import bundled_studies, read_toml

# These are not run. What they name must still exist: see `check_names`.
NOT_RUN = {
    "pip install *": "it would change the environment under test",
    "pytest*": "it is what is running",
    ".ci/run": "it is what is running",
    "python benchmarks/*": "they take minutes",
    "rbdo * --dask *": "the scheduler is the reader's own",
}

MOST_CASES = 3
# Besides being quick. The tube's stress is the same all along it, so a short stretch of it is enough.
SHORT_SEARCH = ["surrogate.model=gp", "optimizer.population=8", "optimizer.generations=2"]
SMALLER = {"tube-shaft": ['mesh.exclude=[{ x = ["42 mm", "101 mm"] }]', *SHORT_SEARCH], "bent-bracket": SHORT_SEARCH}
SMALLER |= {"bracket": SHORT_SEARCH, "crank-arm": SHORT_SEARCH, "ebike-housing": SMALL_HOUSING_WORDS}


def _rides(folder, reference):
    folder.mkdir(exist_ok=True)
    for file in (reference / "pedal").glob("*.csv"):
        shutil.copy(file, folder)


def _result(path, _):
    points, elements = cube("hexahedron")
    bending = np.outer(points[:, 1], [1e8, 0, 0, 0, 0, 0])
    meshio.write_points_cells(path, points, elements, point_data={"stress": bending})


def _specimens(path, _):
    rows = "300,9e4,0 300,2e5,0 280,3e5,0 280,5e5,0 260,6e5,0 260,1e7,1 260,9e5,0 240,1e7,1 240,2e6,0 220,1e7,1"
    path.write_text("\n".join(["amplitude [MPa],cycles,runout", *rows.split()]))


# What a reader would have already, by the words of an example that ask for it.
READERS_OWN = {
    "my-rides/": lambda reference: _rides(Path("my-rides"), reference),
    "s01_sprint.csv": lambda reference: _rides(Path(), reference),
    '"bracket.vtu"': partial(_result, Path("bracket.vtu")),
    "--from part.step": lambda reference: shutil.copyfile(reference / "cad" / "stepped_shaft.step", "part.step"),
    '"tests.csv"': partial(_specimens, Path("tests.csv")),
    '"fatigue.toml"': lambda _: copy_study("bent-bracket", Path()),
}


def check_names(words):
    """The subcommand, flags, extras, scripts and tests that a command names exist."""
    if words[0] == "rbdo":
        command = typer.main.get_command(cli.app)
        if words[1:] and re.fullmatch("[a-z]+", words[1]):
            assert words[1] in command.commands, f"rbdo has no command {words[1]}"
            command = command.commands[words[1]]
        known = {"--help", *(flag for each in command.params for flag in (*each.opts, *each.secondary_opts))}
        assert {flag for word in words for flag in re.findall(r"^\[?(--[\w-]+)", word)} <= known, words
    extras = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["optional-dependencies"]
    for word in words:
        if asked := re.fullmatch(r"(?:\.|rbdo)\[([\w,]+)\].*", word):
            assert set(asked[1].split(",")) <= set(extras), words
        if re.match(r"(benchmarks|tests|\.ci)/\w", word):
            file, *tests = word.split("::")
            assert (ROOT / file).exists(), words
            assert all(f"def {test}(" in (ROOT / file).read_text() for test in tests), words
            if file.startswith("benchmarks/"):
                tree = ast.parse((ROOT / file).read_text())
                known = {node.value for node in ast.walk(tree) if isinstance(node, ast.Constant)}
                known |= {node.name for node in ast.walk(tree) if isinstance(node, ast.FunctionDef)}
                given = words[words.index(word) + 1 :]
                assert {each for each in given if re.fullmatch("[a-z-]+", each)} <= known, words


def unknown_keys(value, kinds, path=""):
    """Those of a table that none of these types has."""
    if isinstance(value, list):
        return [key for each in value for key in unknown_keys(each, kinds, path)]
    kinds = [each for kind in kinds for each in _tables(kind)]
    # A name of faces has a list of picks, or else the table of a patch.
    kinds += [Pick] * (NamedFaces in kinds)
    if not isinstance(value, dict) or not kinds:
        return []
    unknown = []
    for key, each in value.items():
        inner = [get_args(kind)[1] for kind in kinds if get_origin(kind) is dict]
        inner += [kind.model_fields[key].annotation for kind in kinds if key in getattr(kind, "model_fields", ())]
        # Any other key of such a table names a variable.
        inner += [str for kind in kinds if getattr(kind, "model_config", {}).get("extra") == "allow"]
        unknown += unknown_keys(each, inner, f"{path}{key}.") if inner else [path + key]
    return unknown


def _tables(kind):
    if get_origin(kind) is dict or (isinstance(kind, type) and issubclass(kind, BaseModel)):
        return [kind]
    return [table for each in get_args(kind) for table in _tables(each)]


def _reduced(load, study, overrides=None):
    loaded = load(study, overrides).quickened()
    if loaded.kind != "part" or loaded.name not in SMALLER:
        return loaded
    return loaded.variant(options.overrides(SMALLER[loaded.name]) | dict(overrides or {}))


@pytest.fixture
def read(request, shared_store, tmp_path, monkeypatch):
    """Follows a page. Every study is quick, and its FE runs are shared."""

    def submit(words):
        request.getfixturevalue("slurm")
        # The job is a process of its own, which the patches below do not reach.
        sets = [f"--set={each}" for each in ("cluster.cores=1", *SMALLER.get(rbdo.load_study(words[2]).name, ()))]
        return exit_code(cli.main, [*words, "--quick", f"--store={shared_store}", *sets])

    def python(words):
        assert "studies.ebike_housing.fit_riders" not in words or "--out" in words, "it would replace the bundled fit"
        run, words = (runpy.run_module, words[2:]) if words[1] == "-m" else (runpy.run_path, words[1:])
        return exit_code(partial(run, words[0], run_name="__main__"), words)

    def program(words):
        if any(fnmatchcase(" ".join(words), pattern) for pattern in NOT_RUN):
            check_names(words)
            return 0
        assert words[0] in ("rbdo", "python"), f"{shlex.join(words)} is neither run nor in NOT_RUN"
        if words[0] == "python":
            return python(words)
        if "--lhs" in words:
            words[words.index("--lhs") + 1] = str(min(int(words[words.index("--lhs") + 1]), MOST_CASES))
        code = submit(words) if words[1:2] == ["submit"] else exit_code(cli.main, words)
        # That a given design is not feasible is an answer. A search must find one that is.
        return 0 if code == 3 and words[1] in ("evaluate", "fatigue") else code

    def follow(page):
        blocks = [block for block in blocks_of(page) if block.kind != "inline"]
        code = "".join(block.text for block in blocks if block.kind in ("shell", "python"))
        if not re.search("rbdo (store|prune)", code):
            monkeypatch.setattr("rbdo.runtime.facilities.Store", lambda _: Store(shared_store))
        if "calculix" in code:
            request.getfixturevalue("calculix")
        for words, provide in READERS_OWN.items():
            if words in code and not any(block.title == words.strip('"') for block in blocks):
                provide(request.getfixturevalue("reference"))
        # Whatever would install something is caught, whether or not it is listed above.
        names = {pattern.split()[0].rstrip("*") for pattern in NOT_RUN} | {"apt", "conda", "git", "sudo", "uv"}
        reader = Reader(dict.fromkeys(names, program) | {"python3": lambda words: program(["python", *words[1:]])})
        for block in blocks:
            reader.follow(block)
        for note in tmp_path.rglob(str(SUBMITTED)):
            eventually(lambda: state_of(note.parents[1]) not in ("queued", "running"))  # noqa: B023
            assert state_of(note.parents[1]) == "done"

    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("LOKY_MAX_CPU_COUNT", "1")
    monkeypatch.syspath_prepend("")
    monkeypatch.setattr(registry, "load_study", partial(_reduced, registry.load_study))
    monkeypatch.setattr(plotly.io, "show", lambda figure, *_, **__: figure.to_json())
    assert rbdo.load_study("tube-shaft").quick
    return follow


def having(*kinds):
    pages = [page for page in PAGES if any(block.kind in kinds for block in blocks_of(page))]
    return pytest.mark.parametrize("page", pages, ids=lambda page: str(page.relative_to(ROOT)))


@having("shell", "python")
def test_the_examples_run(page, read):
    read(page)


@having("toml")
def test_study_files_have_only_real_keys(page):
    for block in blocks_of(page):
        if block.kind == "toml":
            table = tomllib.loads(block.text)
            kinds = [CycleSettings, HistorySettings, JobSettings]
            if "kind" in table:
                kinds = [registry.KINDS[table["kind"]].schema]
            elif (bundled := bundled_studies().get(page.stem)) and "kind" in read_toml(bundled):
                origin = Origin(bundled, read_toml(bundled), {})
                kinds = [registry.kind_of(origin).schema_of(origin)[0]]
            assert not unknown_keys(table, kinds), block


@having("inline")
def test_commands_within_a_sentence_name_only_what_exists(page):
    for block in blocks_of(page):
        if block.kind == "inline":
            for command in block.text.split("&&"):
                check_names(shlex.split(command))


@pytest.mark.parametrize(
    ("text", "error", "message"),
    [
        ("    rbdo list --jsn\n    rbdo list", AssertionError, "page.md:1 ends with the exit code 2"),
        ("```sh\nrbdo lst && rbdo list  # two\nrbdo list\n```", AssertionError, "exit code 2"),
        ("    rbdo list\n    rdbo list", AssertionError, "exit code 127"),
        ("- In a list:\n\n      rbdo check absent.toml | cat", AssertionError, "page.md:3 .* exit code 2"),
        ("!!! note\n\n    ```python\n    import rbdo\n    rbdo.lod_study\n    ```", AttributeError, "lod_study"),
        ('```python title="a.py"\nraise SystemExit(5)\n```\n\n    python a.py', AssertionError, "exit code 5"),
        ("    python benchmarks/absent.py", AssertionError, "absent"),
        ("    python benchmarks/findley.py --fast", AssertionError, "fast"),
        ("    pytest tests/rbdo/kinds/test_run.py::test_absent", AssertionError, "test_absent"),
        ('    pip install ".[gpu]"', AssertionError, "gpu"),
        ("    rbdo run a --dask b --fast", AssertionError, "fast"),
        ("    sudo apt install a", AssertionError, "neither run nor in NOT_RUN"),
    ],
)
def test_a_wrong_example_fails(text, error, message, read, tmp_path):
    (tmp_path / "page.md").write_text(text)
    with pytest.raises(error, match=message):
        read(tmp_path / "page.md")


def test_a_page_keeps_its_folder_its_files_and_its_names(read, tmp_path):
    shell = "    mkdir a && cd a\n    rbdo list \\\n      --json > list.json\n"
    (tmp_path / "page.md").write_text(f"{shell}\n```python\nx = 'b'\n```\n```python\nopen(x, 'w').close()\n```")
    read(tmp_path / "page.md")
    assert "tube-shaft" in (tmp_path / "a" / "list.json").read_text()
    assert (tmp_path / "a" / "b").exists()


def test_a_wrong_key_is_found_at_any_depth():
    text = "sed = 1\n[deck]\nsteps = [{ lod = 1 }]\n[standard.mine]\ncycle = 1\nloads = { mine = 1 }\n[cluster]\nn = 1"
    found = unknown_keys(tomllib.loads(text), [HistorySettings])
    assert found == ["sed", "deck.steps.lod", "standard.mine.cycle", "cluster.n"]
