"""What every `[forecasts.NAME]` table has."""

from pydantic import ConfigDict

from acquisition.settings import Settings
from rig.settings.names import SpecimenName


class ForecastSettings(Settings):
    """A forecast is a model with which `rig check` predicts channels. Each kind adds its own keys.

    Without any forecast, the check assumes that each control follows its setpoint. The rig's `bearing-film`
    and `life-used` estimators then add what their inputs allow, such as the contact pressure and the basic
    life.
    """

    # A default names a channel too, which the rig may not have.
    model_config = ConfigDict(validate_default=True)

    forecast: str
    """The kind of model, such as `"roller"`."""
    specimen: SpecimenName | None = None
    """The specimen that this model predicts, if the rig has several. If no model predicts
    `front_temperature`, the forecast for `front` uses the rig's `temperature`, and limits on
    `front_temperature` count as not checked.
    """
