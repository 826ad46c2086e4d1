"""A child process can neither hang, crash nor outlive its caller."""

import ctypes
import os
import signal
import subprocess
import sys
import threading
import time

import psutil
import pytest
from netgen import occ

from fe_adapters import FEError, isolation
from fe_adapters.isolation import ChildCrash, ChildKilled, ChildTimeout, isolated


@pytest.fixture(params=["forked", "spawned"])
def either_way(request, monkeypatch):
    monkeypatch.setattr(isolation, "_FORKS", request.param == "forked")


def test_a_value_and_an_error_come_back_and_chatter_does_not(either_way, capfd):
    def chatty(number):
        print("from Python")
        os.write(1, b"from C")
        if number < 0:
            raise FEError("negative")
        return 2 * number, os.getpid()

    value, process = isolated(chatty, 21, time_limit=60)
    assert value == 42
    assert process != os.getpid()
    with pytest.raises(FEError, match="negative"):
        isolated(chatty, -1, time_limit=60)
    assert capfd.readouterr() == ("", "")


def test_a_crash_keeps_what_was_printed(either_way):
    with pytest.raises(ChildCrash) as caught:
        isolated(lambda: (print("face 7"), ctypes.string_at(0)), time_limit=60)
    assert caught.value.output == "face 7\n"
    assert not isinstance(caught.value, ChildKilled)


def test_a_kill_from_outside_is_told_from_a_crash():
    with pytest.raises(ChildKilled):
        isolated(lambda: os.kill(os.getpid(), signal.SIGKILL), time_limit=60)


@pytest.mark.parametrize("limits", [{"time_limit": 0.2}, {"time_limit": 1000, "patience": 0.2}])
def test_a_loop_that_holds_the_interpreter_is_stopped(limits):
    before = psutil.Process().children()
    with pytest.raises(ChildTimeout):
        isolated(sum, range(10**15), **limits)
    assert psutil.Process().children() == before


def test_waiting_for_the_processor_does_not_count_but_waiting_for_ever_does():
    assert isolated(time.sleep, 0.6, time_limit=0.3) is None
    with pytest.raises(ChildTimeout):
        isolated(time.sleep, 1000, time_limit=0.01)


def test_a_forked_child_does_not_wait_for_the_cad_kernels_threads(monkeypatch):
    def triangulate():
        (occ.Box((0, 0, 0), (9, 9, 9)) - occ.Sphere((0, 0, 0), 3)).MakeTriangulation()
        return "done"

    triangulate()
    monkeypatch.delattr(isolation, "_spawned")
    assert isolated(triangulate, time_limit=60) == "done"


def test_a_new_interpreter_takes_over_from_a_child_that_waits_for_its_parents_lock(monkeypatch):
    monkeypatch.setattr(isolation, "_DEADLOCK", 0.2)
    monkeypatch.setattr(sys, "held", threading.Lock(), raising=False)
    with sys.held:
        assert isolated(lambda: getattr(sys, "held", threading.Lock()).acquire(), time_limit=60)


@pytest.mark.parametrize(("forks", "ending"), [(True, "SIGKILL"), (True, "SIGINT"), (False, "SIGKILL")])
def test_the_child_ends_with_a_script_that_has_no_main_guard(tmp_path, forks, ending):
    note, script = tmp_path / "child", tmp_path / "script.py"
    script.write_text(f"""
import os, pathlib, signal
from fe_adapters import isolation
signal.signal(signal.SIGINT, signal.default_int_handler)
isolation._FORKS = {forks}
def hang():
    pathlib.Path({str(note)!r}).write_text(str(os.getpid()))
    sum(range(10**15))
isolation.isolated(hang, time_limit=1000)
""")
    with subprocess.Popen([sys.executable, script], stderr=subprocess.DEVNULL) as parent:
        while not (note.exists() and note.read_text()):
            assert parent.poll() is None
            time.sleep(0.02)
        child = psutil.Process(int(note.read_text()))
        parent.send_signal(getattr(signal, ending))
    for _ in range(600):
        try:
            if child.status() == psutil.STATUS_ZOMBIE:
                return
        except psutil.NoSuchProcess:
            return
        time.sleep(0.05)
    child.kill()
    pytest.fail("The child outlived its parent.")
