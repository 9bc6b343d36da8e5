"""What every estimator offers."""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING, Any, ClassVar, Generic, TypeVar

from pydantic import ConfigDict

from acquisition.settings import Settings
from acquisition.stream import Block, Channel, Event
from rig.readings import Readings
from rig.settings.specimen import Specimen

if TYPE_CHECKING:
    from acquisition.recording import Run


class EstimatorSettings(Settings):
    """An `[estimators.NAME]` table of a rig file. Each estimator adds its own keys."""

    # A default names a channel too, which the rig may not have.
    model_config = ConfigDict(validate_default=True)

    estimator: str


S = TypeVar("S", bound=EstimatorSettings)


class Estimator(ABC, Generic[S]):
    """Blocks in, derived blocks and events out. The same input always gives the same output."""

    settings_type: ClassVar[type[EstimatorSettings]]

    def __init__(self, name: str, settings: S, specimen: Specimen, known: Mapping[str, Channel]) -> None:
        self.name = name
        self.settings = settings
        self.specimen = specimen  # replaced when the operator changes the oil
        self.inputs: tuple[str, ...] = ()  # the channels whose blocks `take` gets
        self.channels: dict[str, Channel] = {}

    @abstractmethod
    def take(self, block: Block, readings: Readings) -> Iterable[Block | Event]: ...

    def warm_up(self) -> None:
        """Compile and load now whatever `take` needs, so that it never happens while the shaft turns."""

    def results(self, run: "Run") -> dict[str, Any]:
        """What a finished run shows, as JSON whose keys end in their unit."""
        return {}

    def _declare(
        self, name: str, unit: str, like: Channel | None = None, states: tuple[str, ...] = ()
    ) -> Channel:
        """Add a derived channel, sampled at the times of `like` or else irregularly."""
        rate, clocked = (like.rate, like.clocked) if like else (None, False)
        channel = Channel(name, unit, rate, clocked, source=self.name, derived=True, states=states)
        self.channels[name] = channel
        return channel
