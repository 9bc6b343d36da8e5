"""What every `[evaluate.NAME]` table of a plan has."""

from pydantic import ConfigDict

from acquisition.settings import Settings
from rig.settings.names import SpecimenName


class EvaluationSettings(Settings):
    """An evaluation analyses the steps that carry its label, after the run. Each kind adds its own keys.

    Only a step that ran to its end counts. A continued run is evaluated together with the runs before it. The
    result is stored under `evaluations.NAME`.
    """

    # A default names a channel too, which the rig may not have.
    model_config = ConfigDict(validate_default=True)

    kind: str
    """The kind of evaluation, such as `"means"`."""
    label: str
    """The evaluation takes the steps that have this `label`."""
    specimen: SpecimenName | None = None
    """The specimen that is evaluated, if the rig has several. With `"front"`, a channel `x` means `front_x`
    if the rig has that channel.
    """

    @property
    def labels(self) -> tuple[str, ...]:
        """Of all the steps that it takes."""
        return (self.label,)
