"""The steps of a plan file, for a plan that is an async Python function."""

from collections.abc import Callable, Mapping, Sequence
from concurrent.futures import Future
from dataclasses import replace
from os import PathLike, fspath
from types import MappingProxyType
from typing import Any

from rig.control.plans.execution import Execution, StepFailedError
from rig.control.plans.profile import Profile
from rig.control.plans.steps import Step, check_label, parse_step
from rig.settings.scope import Scope, look_up

Quantity = float | str
# Starts to read the file of a step's `profile` table, and to store it with the run.
LoadProfile = Callable[[Mapping[str, Any], Scope], Future[Profile]]


class Steps:
    """Passed to the plan function, which may await these methods and nothing else.

    Quantities are text with a unit, or numbers in SI. The function shares the thread that checks the
    limits, so it must not block: a second of that trips the rig.
    """

    def __init__(
        self, execution: Execution, parameters: Mapping[str, Any], load_profile: LoadProfile | None = None
    ) -> None:
        self.parameters: Mapping[str, Any] = MappingProxyType(dict(parameters))
        self._execution, self._load_profile = execution, load_profile
        self._scope = replace(execution.scope, bare_is_si=True)

    @property
    def elapsed(self) -> float:
        """Seconds since the plan began, without its pauses."""
        return self._execution.elapsed

    def read(self, channel: str) -> float:
        """The present reading in SI; NaN if it is invalid or stale."""
        look_up("channel", channel, self._scope.channels)
        return self._execution.read(channel)

    async def set(self, **targets: Quantity) -> None:
        """Give controls new targets, or "off", and go straight on."""
        await self._perform("set", targets)

    async def ramp(
        self, *, rate: Quantity | None = None, duration: Quantity | None = None, **target: Quantity
    ) -> None:
        """Move one control to its target at a rate, or any number of them within a duration."""
        await self._perform("ramp", _given(rate=rate, duration=duration, **target))

    async def hold(self, duration: Quantity, *, label: str | None = None) -> None:
        """Keep all targets for a time. A `label` marks the step for an evaluation."""
        await self._perform("hold", duration, label)

    async def profile(
        self,
        file: str | PathLike[str],
        *,
        columns: Mapping[str, str | int] | None = None,
        ignore: Sequence[str | int] | None = None,
        units: Mapping[str, str] | None = None,
        rate: Quantity | None = None,
        time: str | None = None,
        encoding: str | None = None,
        decimal: str | None = None,
        dates: str | None = None,
        label: str | None = None,
    ) -> None:
        """Follow a table of setpoints. The controls keep their targets while the file is read."""
        if self._execution.is_over or self._load_profile is None:
            raise StepFailedError("a profile can only be followed while the run is being recorded")
        check_label(label)
        reading = _given(rate=rate, time=time, encoding=encoding, decimal=decimal, dates=dates)
        table = _given(file=fspath(file), columns=columns, ignore=ignore, units=units, **reading)
        loading = self._load_profile(table, self._scope)
        while not loading.done():
            self._execution.activity = f"reading {file}"
            await self._execution.tick()
        await Step(loading.result(), label).perform(self._execution, self._execution.step + 1)

    async def wait(
        self,
        channel: str,
        *,
        above: Quantity | None = None,
        below: Quantity | None = None,
        steady: Quantity | None = None,
        timeout: Quantity | None = None,
    ) -> None:
        """Wait until the channel has met the condition for `steady`. A time-out ends the run."""
        await self._perform(
            "wait", _given(channel=channel, above=above, below=below, steady=steady, timeout=timeout)
        )

    async def settle(
        self, *controls: str, steady: Quantity | None = None, timeout: Quantity | None = None
    ) -> None:
        """Wait until each control's feedback is within its tolerance of its target."""
        await self._perform("settle", _given(controls=controls, steady=steady, timeout=timeout))

    async def regulate(
        self,
        *,
        by: str,
        duration: Quantity,
        min: Quantity | None = None,  # noqa: A002 - as a plan file spells it
        max: Quantity | None = None,  # noqa: A002
        label: str | None = None,
        **target: Quantity,
    ) -> None:
        """Hold a channel at its target by moving the control `by`, between `min` and `max` if given."""
        await self._perform("regulate", _given(by=by, duration=duration, min=min, max=max, **target), label)

    async def prompt(self, text: str, *, oil: str | None = None, timeout: Quantity | None = None) -> None:
        """Wait for the operator. With `oil`, the answer also says that the rig now runs on that oil."""
        await self._perform("prompt", _given(text=text, oil=oil, timeout=timeout))

    async def ask(
        self,
        text: str,
        *,
        name: str,
        unit: str,
        min: Quantity,  # noqa: A002 - as a plan file spells it
        max: Quantity,  # noqa: A002
        specimen: str | None = None,
        timeout: Quantity | None = None,
    ) -> float:
        """Wait for a number between `min` and `max` from the operator. It is recorded and returned in SI."""
        entry = _given(name=name, unit=unit, min=min, max=max, specimen=specimen)
        await self._perform("prompt", _given(text=text, timeout=timeout, **entry))
        return self._execution.entered

    async def _perform(self, action: str, value: object, label: str | None = None) -> None:
        if self._execution.is_over:
            raise StepFailedError("the run has been stopped, so the plan can take no further step")
        step = parse_step({action: value, "label": label}, self._scope)
        await step.perform(self._execution, self._execution.step + 1)


def _given(**arguments: object) -> dict[str, object]:
    return {name: value for name, value in arguments.items() if value is not None}
