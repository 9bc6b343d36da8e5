"""Tells of rigs on a broker that fall silent, and of their return.

A run is silent when its last will arrives, or when its time stands still, also because the broker cannot be
reached. Nothing is said of a run that ended in order, or that was lost before it was first heard.
"""

import asyncio
from collections.abc import Callable, Iterator, Mapping

from rig.bench.notifications.notification import Notification, Severity, title_of
from rig.monitor.mqtt.subscriber import CONTROLLER_LOST, RunStatus, Subscriber

LONGEST_SILENCE = 30.0  # s in which the run's time does not move. Closing a record can take 20 s.
_INTERVAL = 0.25


class SilenceWatch:
    """Remembers which runs have been reported as silent, so that each silence is reported once.

    A run that was lost before this monitor first heard it is old news: a broker keeps those for ever.
    """

    def __init__(self) -> None:
        self._known: set[str] = set()
        self._silent: set[str] = set()
        self._awaited: set[str] = set()  # silent runs whose rig has not begun another run

    def news(self, runs: Mapping[str, RunStatus]) -> Iterator[Notification]:
        for key, run in runs.items():
            if not run.was_online:
                continue
            if cause := _cause_of_silence(run):
                if key not in self._silent:
                    self._silent.add(key)
                    self._awaited.add(key)
                    yield _notification(run, "silent", f"Nothing is heard of the rig: {cause}.", "failure")
            elif key in self._silent:
                self._silent.remove(key)
                self._awaited.discard(key)
                ending = " Its run has ended." if run.has_ended else ""
                yield _notification(run, "heard again", f"The rig is heard again.{ending}", "success")
            elif key not in self._known and (
                earlier := {other for other in self._awaited if other in runs and runs[other].rig == run.rig}
            ):
                self._awaited -= earlier
                yield _notification(run, "heard again", "The rig is heard again, in a new run.", "success")
        self._known = {key for key, run in runs.items() if run.was_online}
        self._silent &= self._known
        self._awaited &= self._known


async def report_silence(subscriber: Subscriber, post: Callable[[Notification], None]) -> None:
    watch = SilenceWatch()
    while True:
        for notification in watch.news(subscriber.statuses()):
            post(notification)
        await asyncio.sleep(_INTERVAL)


def _cause_of_silence(run: RunStatus) -> str | None:
    if run.has_ended:
        return None
    if run.is_lost:
        return CONTROLLER_LOST
    if run.age > LONGEST_SILENCE:
        return run.doubt or f"its run has not moved on for {LONGEST_SILENCE:g} s"
    return None


def _notification(run: RunStatus, news: str, text: str, severity: Severity) -> Notification:
    lines = [text]
    if severity == "failure":
        lines.append("It may still be running, and its safe state is not confirmed. Go to the rig.")
    title = title_of(run.rig, news, simulated=run.simulated)
    return Notification(title, "\n".join([*lines, f"Run: {run.run}"]), severity, urgent=True)
