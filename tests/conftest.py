import gc
import io
import os
import shutil
import subprocess
import sys
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

import pytest
from hypothesis import settings
from in_process import exit_code
from threadpoolctl import threadpool_limits

from fe_adapters.errors import MissingSolver
from fe_adapters.solvers.calculix.program import Ccx
from fe_adapters.solvers.calculix.solver import CalculixSolver
from rbdo import cli
from rbdo.runtime.garbage import collect_seldom

# The files that take over about twenty seconds, longest first.
SLOW = """
    ebike_housing manual physical run own_parts analyses paper_route every_kind meshes feasibility clusters
    interruptions failed_writes notebooks sweep report problem fatigue_job coil_spring released solver rides kernel
    truck_axle analytical excerpt motorcycle study rupture output plane_counting criterion_contract estimate fields
    direct load_faults extension unsafe_loads tractor_test result_checks reliability optimize_design evaluate subsurface
    robustness evidence shared_meshes part_tests uncertainty record_error python_objects analytical_uncertainty
    check step_study crank_arm convergence face_offsets support_types setup_page
"""

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=25, database=None)
settings.load_profile("seeded")
collect_seldom()

if "PYTEST_XDIST_WORKER" in os.environ:
    # The cores are full, so a run that names no number of jobs starts one worker. Joblib counts them for us.
    os.environ["LOKY_MAX_CPU_COUNT"] = "1"
    # A waiting BLAS thread spins. Commands in a process of their own still start with all threads.
    threadpool_limits(1, "blas")


@pytest.fixture(scope="session")
def reference():
    """The folder of outside data, which lies beside the checkout."""
    folder = Path(__file__).resolve().parents[2] / "shared" / "reference"
    if not folder.is_dir():
        pytest.skip("the reference data in ../shared/reference is absent")
    return folder


@pytest.fixture
def case(reference, tmp_path):
    """Gives a copy of one folder of small inputs with known answers, by its name."""

    def copy(name):
        folder = shutil.copytree(reference.parent / "cases" / name, tmp_path / name, copy_function=shutil.copyfile)
        folder.chmod(0o755)
        return folder

    return copy


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    # The longest files start first, so that no core is idle at the end.
    order = {f"test_{name}.py": place for place, name in enumerate(SLOW.split())}
    items.sort(key=lambda item: order.get(item.path.name, len(order)))
    for item in items:
        if item.path.name in order:
            item.add_marker(pytest.mark.slow)


def pytest_collection_finish():
    # What has been imported stays, so the collector need not search it again and again.
    gc.freeze()


def pytest_sessionfinish(session):
    gc.freeze()
    reporter = session.config.pluginmanager.get_plugin("terminalreporter")
    if os.environ.get("CI") and not hasattr(session.config, "workerinput") and reporter.stats.get("skipped"):
        reporter.write_line("\nIn CI a skipped test is a failure.", red=True)
        session.exitstatus = pytest.ExitCode.TESTS_FAILED


@pytest.fixture(scope="module")
def scratch_folder(tmp_path_factory):
    """A working folder for one module, which takes the results that name no folder of their own."""
    with chdir(tmp_path_factory.mktemp("scratch")):
        yield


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


@pytest.fixture(scope="session")
def command_here():
    """As `command`, but in this process, which is seconds faster. What would be a traceback is raised."""

    def run(*arguments, cwd="."):
        words = ["rbdo", *map(str, arguments)]
        with chdir(cwd), redirect_stdout(io.StringIO()) as out, redirect_stderr(io.StringIO()) as errors:
            code = exit_code(cli.main, words)
        return subprocess.CompletedProcess(words, code, out.getvalue(), errors.getvalue())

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
