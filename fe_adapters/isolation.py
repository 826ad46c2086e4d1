"""Call a function in a child process, so that the CAD kernel or the mesher can neither hang nor crash the caller.

Linux forks, which takes milliseconds. Forking is not safe on macOS and does not exist on Windows, so a new interpreter
starts there. Neither runs the user's script again.
"""

import ctypes
import errno
import faulthandler
import gc
import math
import os
import pickle
import signal
import subprocess
import sys
import traceback
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from functools import partial
from tempfile import TemporaryFile, gettempdir
from typing import IO, Any, NoReturn, TypeVar

import cloudpickle
import psutil

Value = TypeVar("Value")

_FORKS = sys.platform == "linux"
# In seconds: how often the child's CPU time is read.
_TICK = 0.1
# A child that waits for ever takes no CPU time, so it is also stopped after this many times its limit on the clock.
_WALL_FACTOR = 30
# So many of the last bytes that a failed child printed are kept.
_MOST_OUTPUT = 2_000_000
# A forked child that sleeps for so many seconds on end waits for a thread that only its parent has.
_DEADLOCK = 10.0
_PR_SET_PDEATHSIG, _SIGKILL = 1, 9
# A child that cannot write its answer adds the error's number to this exit code, as a full disk is not a crash.
_CANNOT_WRITE = 128
# `OSD_ThreadPool::DefaultPool` and the constructor of `OSD_ThreadPool::Launcher`, in the CAD kernel.
_DEFAULT_POOL, _LAUNCHER = "_ZN14OSD_ThreadPool11DefaultPoolEi", "_ZN14OSD_ThreadPool8LauncherC1ERS_i"

_START = "import pickle, sys; sys.path[:] = pickle.load(sys.stdin.buffer); import {0}; {0}._serve_spawned()"
# Its input closes when we end, even by SIGKILL. A thread of the child could not run while the mesher does.
_GUARD = "import os, signal; signal.signal(signal.SIGINT, signal.SIG_IGN); os.read(0, 1); os.kill({}, 9)"


class ChildFailure(Exception):
    """The child process gave no answer.

    Attributes:
        output: what it had printed, which may tell how far it came.
        seconds: the CPU time that it had taken.
    """

    def __init__(self, message: str, output: str = "", seconds: float = 0.0) -> None:
        super().__init__(message)
        self.output, self.seconds = output, seconds


class ChildTimeout(ChildFailure):
    """The child process was stopped at its time limit."""


class ChildCrash(ChildFailure):
    """The child process crashed."""


class ChildKilled(ChildCrash):
    """The child process was killed from outside, mostly for lack of memory."""


class _Deadlock(Exception):
    """A forked child cannot go on, but a new interpreter can."""


def isolated(function: Callable[..., Value], *arguments: Any, time_limit: float, patience: float = math.inf) -> Value:
    """Return `function(*arguments)`, or raise its error, from a child process. All three must survive pickling.

    Raises `ChildTimeout` after `time_limit` seconds, or after `patience` seconds in which the child printed nothing,
    and `ChildCrash` if it dies. The seconds are CPU time, so a busy machine gives the same result as an idle one.
    Nothing that the child prints is shown, and it ends with this process.
    """
    call = partial(function, *arguments)
    if _FORKS:
        with suppress(_Deadlock):
            return _answer(_forked, call, time_limit, patience, _DEADLOCK)
    return _answer(_spawned, call, time_limit, patience, math.inf)


def _answer(start: Callable[..., Any], call: Callable[[], Value], *limits: float) -> Value:
    with TemporaryFile() as reply, TemporaryFile() as log:
        with start(call, reply, log) as child:
            code, seconds, timed_out = _watched(child, log, *limits)
        if not timed_out and not code and _size(reply):
            reply.seek(0)
            value, error = pickle.load(reply)
            if error:
                raise error
            return value
        log.seek(max(_size(log) - _MOST_OUTPUT, 0))
        output = log.read().decode(errors="replace")
    if timed_out:
        raise ChildTimeout(f"it was stopped after {seconds:.0f} s", output, seconds)
    if code and 0 < (number := code - _CANNOT_WRITE) < _CANNOT_WRITE:
        raise OSError(number, os.strerror(number), gettempdir())
    if code == -_SIGKILL:
        raise ChildKilled("its process was killed, perhaps for lack of memory", output, seconds)
    raise ChildCrash("its process crashed", output, seconds)


def _watched(
    child: psutil.Process, log: IO[bytes], limit: float, patience: float, longest_sleep: float
) -> tuple[int | None, float, bool]:
    """Wait for the child. Return its exit code, its CPU time, and whether it ran out of time instead of ending."""
    seconds = spoke_at = waited = slept = 0.0
    printed = 0
    while True:
        with suppress(psutil.TimeoutExpired):
            return child.wait(_TICK), seconds, False
        # Ticks are counted since the clock would run on while the job is suspended or the machine sleeps.
        waited += _TICK
        with suppress(psutil.Error):
            # On Windows, the interpreter of a virtual environment only starts the real one.
            working = [child, *child.children()] if sys.platform == "win32" else [child]
            before, seconds = seconds, sum(sum(each.cpu_times()[:2]) for each in working)
            slept = slept + _TICK if seconds == before and child.status() == psutil.STATUS_SLEEPING else 0.0
        if slept > longest_sleep:
            raise _Deadlock
        if _size(log) > printed:
            printed, spoke_at = _size(log), seconds
        if seconds > min(limit, spoke_at + patience) or waited > _WALL_FACTOR * limit:
            return None, seconds, True


def _size(file: IO[bytes]) -> int:
    return os.fstat(file.fileno()).st_size


@contextmanager
def _forked(call: Callable[[], Any], reply: IO[bytes], log: IO[bytes]) -> Iterator[psutil.Process]:
    parent = os.getpid()
    with warnings.catch_warnings():
        # Python warns of locks that other threads hold. If the child waits for one, a new interpreter takes over.
        warnings.simplefilter("ignore", DeprecationWarning)
        pid = os.fork()
    if not pid:
        try:
            ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, _SIGKILL)
            # The parent's garbage is not the child's to tidy up: it may own files.
            gc.freeze()
            _launcher = _take_kernel_threads()
            if os.getppid() == parent:
                _serve(call, reply.fileno(), log.fileno())
        finally:
            os._exit(1)
    with _ended(psutil.Process(pid)) as child:
        yield child


def _take_kernel_threads() -> object:
    """Mark all threads of the CAD kernel as busy, so that it gives no work to those that the fork left behind."""
    launcher = ctypes.create_string_buffer(1024)
    # Without the kernel there are no such threads. With another version of it, `_Deadlock` remains.
    with suppress(KeyError, AttributeError, OSError):
        kernel = ctypes.CDLL(sys.modules["netgen.libngpy"].__file__)
        pool = ctypes.CFUNCTYPE(ctypes.POINTER(ctypes.c_void_p), ctypes.c_int)((_DEFAULT_POOL, kernel))(-1)
        kernel[_LAUNCHER](launcher, ctypes.c_void_p(pool[0]), 1_000_000)
    return launcher


@contextmanager
def _spawned(call: Callable[[], Any], reply: IO[bytes], log: IO[bytes]) -> Iterator[psutil.Process]:
    with TemporaryFile() as request:
        pickle.dump(sys.path, request)
        cloudpickle.dump(call, request)
        request.seek(0)
        words = [sys.executable, "-P", "-c", _START.format(__name__)]
        with _ended(psutil.Popen(words, stdin=request, stdout=reply, stderr=log)) as child:
            words = [sys.executable, "-I", "-S", "-c", _GUARD.format(child.pid)]
            with subprocess.Popen(words, stdin=subprocess.PIPE, stderr=subprocess.DEVNULL) as guard:
                try:
                    yield child
                finally:
                    guard.kill()


@contextmanager
def _ended(child: psutil.Process) -> Iterator[psutil.Process]:
    try:
        yield child
    finally:
        with suppress(psutil.NoSuchProcess):
            child.kill()
            child.wait()


def _serve_spawned() -> NoReturn:
    _serve(lambda: pickle.load(sys.stdin.buffer)(), os.dup(1), 2)


def _serve(call: Callable[[], Any], reply: int, log: int) -> NoReturn:
    """In the child: make the call, and write what comes of it to the file `reply`."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    faulthandler.disable()
    for stream in (1, 2):
        os.dup2(log, stream)
    # A notebook's streams do not go through these descriptors. The old ones are kept, lest they flush a second time.
    _kept = sys.stdout, sys.stderr
    sys.stdout = sys.stderr = os.fdopen(1, "w", buffering=1, encoding="utf-8", errors="replace")
    try:
        answer = cloudpickle.dumps((call(), None))
    except Exception as error:
        error.add_note("In the child process:\n" + "".join(traceback.format_tb(error.__traceback__)))
        answer = _packed(error)
    try:
        with os.fdopen(reply, "wb") as file:
            file.write(answer)
    except OSError as error:
        os._exit(_CANNOT_WRITE + (error.errno or errno.EIO))
    os._exit(0)


def _packed(error: Exception) -> bytes:
    """An error that does not survive pickling, as those of the CAD kernel, becomes a `RuntimeError`."""
    with suppress(Exception):
        answer = pickle.dumps((None, error))
        pickle.loads(answer)
        return answer
    return pickle.dumps((None, RuntimeError(f"{type(error).__name__}: {error}")))
