"""How the run must end."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, Literal

from pydantic import StrictBool

from acquisition.errors import InputError
from acquisition.recording import Run
from acquisition.stream import EventKind
from rig.control.plans.plan import Expectation
from rig.control.safety.caveats import commanded_outputs, describe_ending
from rig.settings.scope import look_up

if TYPE_CHECKING:
    from rig.control.plans.plan import Plan


class OnOutcome(Expectation):
    """An `[expect.NAME]` table with a `status` says how the run must end.

    If the run trips or is aborted as expected, `rig run` exits with status 0. If any expectation fails, it
    exits with status 1.
    """

    status: Literal["completed", "tripped", "aborted"]
    """The status with which the run must end."""
    limit: str | None = None
    """The name of the limit that must trip first. It needs `status = "tripped"`."""
    safe_state_confirmed: StrictBool = True
    """Whether the safe state must have been confirmed. A rig without outputs has no safe state, and fails
    only if you write `true` here yourself.
    """

    def check(self, plan: "Plan") -> None:
        if self.limit is not None:
            look_up("limit", self.limit, plan.limits)
            if self.status != "tripped":
                raise InputError('a limit goes only with status = "tripped"')

    def expected(self, plan: "Plan") -> str:
        unconfirmed = "" if self.safe_state_confirmed else ", with the safe state not confirmed"
        return self.status + (f" by the limit {self.limit}" if self.limit else "") + unconfirmed

    def judge(self, run: Run, plan: "Plan", results: Mapping[str, Any]) -> tuple[bool, str]:
        # Later trips are the first one's consequences.
        first = next(
            (event.details.get("limit") for event in run.events if event.kind == EventKind.TRIP), None
        )
        met = (
            run.status == self.status
            and self.limit in (None, first)
            # A replay, or a run with no controls, commands nothing and says nothing of the safe state.
            and run.outcome.get("safe_state_confirmed") in (None, self.safe_state_confirmed)
        )
        asks_for_confirmation = self.safe_state_confirmed and "safe_state_confirmed" in self.model_fields_set
        if asks_for_confirmation and "replay" not in run.manifest and not commanded_outputs(run.manifest):
            return False, f"{run.status}, with no output and so with no safe state to confirm"
        return met, describe_ending(run)
