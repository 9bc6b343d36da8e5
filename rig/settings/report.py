"""A plan's `[report]` table."""

from collections.abc import Iterable
from typing import Annotated

from pydantic import Field

from acquisition.plugins import installed_names
from acquisition.settings import Settings
from rig.settings.scope import look_up

CONDITIONS = "conditions"


class ReportSettings(Settings):
    """The `[report]` table chooses the plots that follow the report's first page.

    Without this table, the report shows the plots of all evaluations, and `conditions`. All other plots are
    in the appendix. The trend of a long run and a bearing's health are always shown.
    """

    plots: Annotated[list[str], Field(max_length=40)]
    """The plots, in their order. Each entry is the name of an `[evaluate.NAME]` table, a kind of estimator
    such as `bearing-friction`, a channel, or `conditions`. `conditions` is one chart of the speed, loads and
    temperatures against time.
    """

    def check(self, evaluations: Iterable[str], channels: Iterable[str]) -> None:
        """A kind of estimator that the rig lacks is allowed, so that a plan suits several rigs."""
        known = dict.fromkeys((CONDITIONS, *evaluations, *installed_names("analyses"), *channels))
        for name in self.plots:
            look_up("evaluation, kind of estimator or channel", name, known)
