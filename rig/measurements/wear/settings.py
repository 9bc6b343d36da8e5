"""The `[evaluate.NAME]` table of a mass loss."""

from rig.settings.evaluations import EvaluationSettings


class MassLossSettings(EvaluationSettings):
    """Gives the mass that each part has lost, from weighings that the operator types before and after a test.

    `label` marks the prompts for the weighings after the test. Each part must be weighed once under each
    label. The weighings of a run and of the runs that continue it are taken together.
    """

    before: str
    """The label of the prompts for the weighings before the test."""

    @property
    def labels(self) -> tuple[str, ...]:
        return self.before, self.label
