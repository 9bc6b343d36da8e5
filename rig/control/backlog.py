"""The blocks that one estimator has yet to take, each with all that its result depends on.

An estimator that is 1.5 s behind gives a warning. Readings that have waited for 5 s, or that fill 256 MiB,
are skipped, with an `estimator_skipped` event. A replay skips the same readings.
"""

from collections import Counter, deque
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

from acquisition.stream import Block, Event, EventKind
from rig.control.estimator import Estimator
from rig.control.readings import Readings
from rig.settings.specimen import Specimen

LONGEST_WAIT = 5.0  # s; a live run drops the blocks that have waited for longer
MOST_BYTES = 256 * 2**20

Estimates = list[Block | Event]


@dataclass(frozen=True)
class Job:
    block: Block
    readings: Readings  # as they were when the block arrived
    specimen: Specimen
    arrival: float

    @property
    def size(self) -> int:
        return self.block.raw.nbytes + (0 if self.block.frame is None else self.block.frame.nbytes)


def estimate(name: str, work: Callable[[], Iterable[Block | Event]], now: float) -> tuple[Estimates, bool]:
    """Returns the results, and whether the estimator raised. That becomes a trip, never an exception."""
    try:
        return list(work()), False
    except Exception as error:
        message = f"the estimator {name} failed: {error!r}"
        return [Event(now, EventKind.TRIP, message, {"cause": "estimator"})], True


class Backlog:
    """Gives the same results whenever its jobs are run, which lets a replay repeat a live run.

    It does no I/O and has no lock. A live run guards it with one, and calls `run` in another thread.
    """

    def __init__(self, estimator: Estimator[Any]) -> None:
        self.estimator = estimator
        self.waiting: deque[Job] = deque()
        self.size = 0  # bytes
        self._failed = False
        self._dropped: Counter[str] = Counter()  # samples, by channel

    def add(self, job: Job) -> None:
        self.waiting.append(self._after_loss(job))
        self.size += job.size

    def drop(self, count: int) -> None:
        """Leave out the newest jobs. To the estimator their samples were lost."""
        for _ in range(min(count, len(self.waiting))):
            job = self.waiting.pop()
            self.size -= job.size
            self._dropped[job.block.channel.name] += job.block.lost + len(job.block.raw)

    def next_job(self) -> Job:
        job = self.waiting.popleft()
        self.size -= job.size
        return job

    def run(self, job: Job) -> Estimates:
        if self._failed:
            return []
        estimator = self.estimator
        estimator.specimen = job.specimen
        estimates, self._failed = estimate(
            estimator.name, lambda: estimator.take(job.block, job.readings), job.arrival
        )
        return estimates

    def _after_loss(self, job: Job) -> Job:
        block = job.block
        if not (dropped := self._dropped.pop(block.channel.name, 0)):
            return job
        marked = Block(block.channel, block.time, block.raw, block.interval, block.lost + dropped)
        marked.frame = block.frame
        return Job(marked, job.readings, job.specimen, job.arrival)
