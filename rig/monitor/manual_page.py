"""The live page of a manual run, and the watch on whether its operator is still there.

The steering page sends a heartbeat twice a second, in answer to the rig's own messages, because browsers slow
timers down in a background tab. Silence gives a warning after 10 s, or half of `max_pause` if that is less,
and the safe state after `max_pause`.
"""

import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from acquisition.stream import Item, Tick
from rig.bench.engine import Engine
from rig.control.rig import Rig
from rig.monitor.access import Endpoint
from rig.monitor.calibration_panel import CalibrationPanel
from rig.monitor.page_commands import PAGE_COMMANDS
from rig.monitor.server import serve_page
from rig.monitor.view_state import ViewState
from rig.monitor.viewer import Command, watch

# In s before the warning. The page sends two heartbeats a second, but none while it loads its charts.
_LONGEST_SILENCE = 10.0


class OperatorWatch:
    """Owns the time of the last heartbeat, and tells the controller when the page goes or comes.

    It counts in the run's own loop, so a web server that has failed or hangs counts as a page that is gone.
    Only the changes are commands, which keeps the heartbeats out of the record.
    """

    def __init__(self, command: Command, max_pause: float) -> None:
        self._command = command
        self._longest_silence = min(_LONGEST_SILENCE, max_pause / 2)
        self._heard = threading.Event()
        self._heard_at: float | None = None  # None while no page is there

    def hear(self) -> None:
        """From any thread."""
        self._heard.set()

    def listen(self, item: Item) -> None:
        if not isinstance(item, Tick):
            return
        if self._heard.is_set():
            self._heard.clear()
            if self._heard_at is None:
                self._command("page_open", "the operator")
            self._heard_at = item.time
        elif self._heard_at is not None and (silent := item.time - self._heard_at) > self._longest_silence:
            self._heard_at = None
            self._command("page_lost", "the watch on the operator's page", silent_s=silent)


@contextmanager
def steer(endpoint: Endpoint, engine: Engine) -> Iterator[None]:
    """With the endpoint bound, this is a `Viewer`. The endpoint must have an operator's token."""
    assert endpoint.operator_token is not None
    rig = engine.plan.rig
    operator = OperatorWatch(engine.command, rig.max_pause)
    engine.listeners.append(operator.listen)

    async def serve(view: ViewState, pass_on: Command) -> None:
        def obey(command: str, by: str, **details: Any) -> None:
            if PAGE_COMMANDS[command].manual_only:  # the others need not come from the operator
                operator.hear()
            if command != "heartbeat":
                pass_on(command, by, **details)

        await serve_page(endpoint, view, obey, PAGE_COMMANDS, {"manual": _describe_controls(rig)})

    with watch([serve, CalibrationPanel(engine).serve], engine):
        yield


def _describe_controls(rig: Rig) -> dict[str, Any]:
    controls = [
        {
            "name": name,
            "setpoint": rig.scope.setpoint_channel(name).name,
            **control.model_dump(include={"feedback", "min", "max", "max_rate"}),
        }
        for name, control in rig.scope.controls.items()
    ]
    return {"controls": controls, "max_pause_s": rig.max_pause}
