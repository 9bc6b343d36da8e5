"""The controller's handle on the simulators' process."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack, suppress
from multiprocessing.connection import Connection
from typing import Any, Self

from acquisition.clock import Clock
from acquisition.errors import DeviceError, InputError
from acquisition.lockstep import LockstepClock
from models.compile_progress import COMPILE_PROGRESS
from simulators.child_process import LONGEST_SILENCE, ChildProcess, shared_process
from simulators.faults import Fault
from simulators.scenario import Scenario

_ENDED = "the simulators' process has ended"


class SimulatorProcess:
    """Starts loading at once; entering it waits until the instruments listen. It ends when we do."""

    def __init__(self, scenario: Scenario) -> None:
        self.lockstep = scenario.lockstep
        self.addresses: dict[str, str] = {}
        self._child: ChildProcess | None = shared_process.take(scenario)
        self._control: Connection | None = None

    def __enter__(self) -> Self:
        assert self._child is not None
        try:
            control = self._child.connect()
            answer = self._wait_until_loaded(control)
            if isinstance(answer, InputError):
                raise answer
        except BaseException:
            self.__exit__()
            raise
        self._control, self.addresses = control, answer
        return self

    def __exit__(self, *exception: object) -> None:
        child, self._child = self._child, None
        is_serving, self._control = self._control is not None, None
        if child is not None and is_serving:
            shared_process.give_back(child)
        elif child is not None:
            child.close()

    def start(self) -> Clock:
        """Let the plant's time begin, and give the clock that goes with it."""
        self._ask("start")
        return LockstepClock(self) if self.lockstep else Clock()

    def advance(self, time: float) -> None:
        self._ask("advance", time)

    def withheld(self, device: str) -> bool:
        return bool(self._ask("withheld", device))

    def refit(self, specimen: Mapping[str, Any]) -> None:
        self._ask("refit", specimen)

    def align(self, lead: float, faults: Sequence[Fault]) -> None:
        """For a playback: how far the record's clock is ahead, and the faults that remake its gaps."""
        self._ask("align", (lead, faults))

    def _wait_until_loaded(self, control: Connection) -> Any:
        """The instruments' addresses, or an error. What the process compiles first shows in our own line."""
        with ExitStack() as compiling:
            while control.poll(LONGEST_SILENCE):
                if (answer := _receive(control)) != "compiling":
                    return answer
                COMPILE_PROGRESS.start()
                compiling.callback(COMPILE_PROGRESS.finish)
        raise DeviceError("the simulators' process hangs while starting")

    def _ask(self, command: str, argument: object = None) -> Any:
        if (control := self._control) is None:
            raise DeviceError(_ENDED)
        with suppress(OSError):  # the answer's absence reports it
            control.send((command, argument))
        return _receive(control)


def _receive(control: Connection) -> Any:
    try:
        return control.recv()
    except (EOFError, OSError):
        raise DeviceError(_ENDED) from None
