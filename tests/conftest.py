import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import settings

from fe_adapters.calculix.program import Ccx
from fe_adapters.calculix.solver import CalculixSolver
from fe_adapters.errors import MissingSolver

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/reference is absent")
    return folder


def pytest_collection_modifyitems(items):
    # The longest files start first, so that no core is idle at the end.
    items.sort(key=lambda item: item.path.parent.name != "studies")


def pytest_sessionfinish(session):
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and not hasattr(session.config, "workerinput") and reporter.stats.get("skipped"):
        reporter.write_line("\nIn CI a skipped test is a failure.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="session")
def shaft():
    """The study file of a small part that is defined as a user would define it."""
    return Path(__file__).parent / "shaft" / "study.toml"


@pytest.fixture(scope="session")
def shared_store(tmp_path_factory):
    """One store for all processes of the session, so that equal FE runs are solved once.

    It is not for tests that count solves, damage or prune a store, or compare two ways to the same result.
    """
    base = tmp_path_factory.getbasetemp()
    folder = (base.parent if "PYTEST_XDIST_WORKER" in os.environ else base) / "shared-store"
    folder.mkdir(exist_ok=True)
    return folder


@pytest.fixture(scope="session")
def command():
    """Runs the command line in a process of its own."""

    def run(*arguments, cwd=None):
        words = [sys.executable, "-m", "rbdo", *map(str, arguments)]
        return subprocess.run(words, capture_output=True, text=True, cwd=cwd, timeout=1200, check=False)

    return run


@pytest.fixture(scope="module")
def slurm():
    """A real Slurm with one node, for the tests of one module."""
    if not shutil.which("slurmctld", path=f"{os.environ['PATH']}:/usr/sbin"):
        pytest.skip("Slurm is not installed")
    # It ends when its input closes, so also if the tests are killed.
    words = [Path(__file__).with_name("slurm.sh"), "bash", "-c", 'echo "$SLURM_CONF"; cat']
    with (
        subprocess.Popen(words, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as daemons,
        pytest.MonkeyPatch.context() as patch,
    ):
        configuration = daemons.stdout.readline().strip()
        assert configuration, "Slurm did not start"
        patch.setenv("SLURM_CONF", configuration)
        yield


@pytest.fixture(scope="session")
def calculix():
    """The CalculiX back end."""
    try:
        Ccx().find()
    except MissingSolver:
        pytest.skip("CalculiX is not installed")
    return CalculixSolver()
