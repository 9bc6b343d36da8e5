"""Replays a long run on several cores. Each process reads the record and runs one group of estimators.

A run cannot be divided in time, since estimators and limits remember all that came before. The processes are
not those of `multiprocessing`, which would run a user's script again unless that guards its main code.
"""

import os
import pickle
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path
from tempfile import TemporaryFile

from acquisition.recording import Run, open_run
from rig.runs.replays.comparison import Comparison
from rig.runs.replays.groups import derived_by, divided
from rig.runs.replays.logs import is_log
from rig.runs.replays.playback import Playback
from rig.runs.replays.settings import Changes, ReplaySettings, settings_for

# In blocks and ticks, which are 13 minutes of the roller rig. A new process takes two seconds to start.
LONG_STREAM = 250_000
_MOST_PROCESSES = 3  # each of them reads the whole record, so more gain little


def processes_for(run: Run, jobs: int | None) -> int:
    """How many processes are worth starting, if at most `jobs` are allowed."""
    if run.stream_length < LONG_STREAM or is_log(run):
        return 1
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(jobs or cores, _MOST_PROCESSES)


def play_in_parallel(run: Run, changes: Changes, settings: ReplaySettings, processes: int) -> Playback:
    """A playback that has played, and whose comparison covers all groups."""
    parts = divided(settings.plan, processes)
    with ExitStack() as stack:
        others = {
            number: _start(stack, (run.path, changes, processes, number)) for number in range(1, len(parts))
        }
        playback = Playback(run, settings, parts[0])
        playback.play()
        if others and run.problems:
            # Holes are measured between the blocks, so all limits must see the same blocks.
            stack.close()
            (playback := Playback(run, settings)).play()
            return playback
        for number, process in others.items():
            answer, _ = process.communicate()
            # Whatever has ended that process will show here with its own message, or not come again.
            failed = process.returncode != 0
            playback.comparison.add(
                _compare(run, settings, processes, number) if failed else pickle.loads(answer)
            )
    return playback


def _start(stack: ExitStack, task: tuple[Path, Changes, int, int]) -> "subprocess.Popen[bytes]":
    with TemporaryFile() as file:
        pickle.dump(task, file)
        file.seek(0)
        # -P keeps a models.py in the user's folder from shadowing ours.
        process = subprocess.Popen(
            [sys.executable, "-P", "-m", __name__],
            stdin=file,
            stdout=subprocess.PIPE,
            stderr=subprocess.DEVNULL,
            env={**os.environ, "OPENBLAS_NUM_THREADS": "1"},  # idle BLAS threads spin
        )
    stack.enter_context(process)
    stack.callback(process.kill)
    return process


def _compare(run: Run, settings: ReplaySettings, processes: int, number: int) -> Comparison:
    whole, part = settings.plan.rig, divided(settings.plan, processes)[number]
    of_others = derived_by(whole, set(whole.derived_order) - set(part.rig.derived_order))
    playback = Playback(run, settings, part, unread=of_others & run.keys())
    playback.play()
    return playback.comparison


def _main() -> None:
    path, changes, processes, number = pickle.load(sys.stdin.buffer)
    answer, sys.stdout = sys.stdout.buffer, sys.stderr  # nothing that is printed may get into the answer
    run = open_run(path)
    with suppress(BrokenPipeError):  # nobody waits for it any more
        pickle.dump(_compare(run, settings_for(run, changes), processes, number), answer)
        answer.flush()


if __name__ == "__main__":
    _main()
