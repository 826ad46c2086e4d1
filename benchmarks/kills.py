"""Kill a run at random moments, run the same command again, and compare with a run that was left alone.

python benchmarks/kills.py [--kills 20] [--seed 0] [STUDY [OPTION ...]]

Each kill has a fresh folder. The stages take turns, and the moment within one is random. Every other kill hits the
main process alone, and the others all its processes at once, as a batch system would.
"""

import argparse
import json
import os
import signal
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np

TESTS = Path(__file__).parents[1] / "tests"
sys.path.append(str(TESTS))
from disturbing import Started, finished_runs, stage_of  # noqa: E402

FILES = ("result.json", "front.csv", "best.vtu")


def stages_of(run, folder):
    """Yields the title of each stage as the run enters it."""
    last = ""
    while run.process.poll() is None:
        if (title := stage_of(folder)) not in (last, ""):
            yield (last := title)
        time.sleep(0.01)


def solved(stderr):
    return int(stderr.split("FE runs: ")[1].split()[0])


def main(scratch, words, kills, seed):
    rng, calm = np.random.default_rng(seed), scratch / "calm"
    run = Started("run", *words, "--out", calm)
    entered = [time.monotonic() for _ in stages_of(run, calm)] + [time.monotonic()]
    code, errors = run.finish()
    assert code == 0, errors
    lengths = np.diff(entered)
    print(f"Left alone: {solved(errors)} FE runs, {len(lengths)} stages", flush=True)
    good = done = 0
    while done < kills:
        folder = Path(tempfile.mkdtemp(dir=scratch))
        run, turn = Started("run", *words, "--out", folder), done % len(lengths)
        if any(number == turn for number, _ in enumerate(stages_of(run, folder))):
            time.sleep(rng.uniform(0, lengths[turn]))
        with suppress(ProcessLookupError):
            (os.killpg if (done + done // len(lengths)) % 2 else os.kill)(run.process.pid, signal.SIGKILL)
        if run.finish()[0] != -signal.SIGKILL or json.loads((folder / "status.json").read_text())["state"] == "done":
            lengths[turn] /= 2  # It was too late.
            continue
        title, kept = stage_of(folder), finished_runs(folder / "store")
        code, errors = Started("run", *words, "--out", folder).finish()
        same = code == 0 and all((folder / name).read_bytes() == (calm / name).read_bytes() for name in FILES)
        twice = len(kept.items() - finished_runs(folder / "store").items())
        done, good = done + 1, good + (same and not twice)
        verdict = f"{'the same result' if same else 'ANOTHER RESULT'}, {twice} done twice"
        print(f"{done:2} {title:48} {len(kept):2} files kept, {solved(errors):2} solved after: {verdict}", flush=True)
    return good == kills


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kills", type=int, default=20)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("words", nargs=argparse.REMAINDER)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        sys.exit(not main(Path(temporary), arguments.words or [TESTS / "shaft"], arguments.kills, arguments.seed))
