import multiprocessing
import os
import time
from contextlib import closing
from dataclasses import dataclass

import numpy as np
import pytest

from rbdo.execution import WorkerCrash, Workers
from rbdo.store import Store, digest, replacing


@dataclass(frozen=True)
class Inner:
    values: np.ndarray
    names: tuple[str, ...]


@dataclass(frozen=True)
class Record:
    inner: Inner
    size: float
    done: bool


RECORD = Record(Inner(np.arange(1000.0), ("a", "")), 0.1, True)


def test_a_record_comes_back_whole(tmp_path):
    Store(tmp_path).save("kind", "key", RECORD)
    assert digest(Store(tmp_path).load("kind", "key", Record)) == digest(RECORD)


@pytest.mark.parametrize("damage", [lambda b: b"", lambda b: b[:-200], lambda b: b[:3000] + b"\x55" + b[3001:]])
def test_a_damaged_file_is_computed_again(tmp_path, damage):
    store, path = Store(tmp_path), tmp_path / "kind" / "key.npz"
    store.save("kind", "key", RECORD)
    path.write_bytes(damage(path.read_bytes()))
    assert store.load("kind", "key", Record) is None
    assert store.cached("kind", "key", Record, lambda: RECORD) is RECORD
    assert store.load("kind", "key", Record).size == 0.1


def test_a_pickle_in_the_store_is_not_loaded(tmp_path):
    (tmp_path / "kind").mkdir()
    np.savez(tmp_path / "kind" / "key.npz", format_version=1, values=np.array([print]), names=["a"])
    assert Store(tmp_path).load("kind", "key", Inner) is None


def test_keys_tell_close_values_apart():
    values = [1.0, 1.0 + 2e-16, "1.0", [1.0], np.ones(1), np.ones(1, np.float32), np.ones((1, 1)), {"a": 1.0}]
    assert len({digest(value) for value in values}) == len(values)


def test_an_interrupted_write_leaves_the_old_file(tmp_path):
    def write():
        with replacing(tmp_path / "a.txt") as temporary:
            temporary.write_text("half")
            raise KeyboardInterrupt

    (tmp_path / "a.txt").write_text("old")
    with pytest.raises(KeyboardInterrupt):
        write()
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_a_crash_costs_only_its_own_task_and_closing_leaves_no_process():
    with closing(Workers(2)) as workers:
        crash, others = workers.submit(os._exit, 11), [workers.submit(abs, -number) for number in range(4)]
        with pytest.raises(WorkerCrash):
            crash.result()
        assert [each.result() for each in others] == [0, 1, 2, 3]
        workers.submit(time.sleep, 600)
    assert not multiprocessing.active_children()
