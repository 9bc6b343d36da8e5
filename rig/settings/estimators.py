"""What every `[estimators.NAME]` table has."""

from collections.abc import Mapping
from typing import Any, ClassVar

from pydantic import BeforeValidator, ConfigDict, ValidationInfo

from acquisition.settings import Settings
from rig.settings.files import inside, read, validate
from rig.settings.names import SpecimenName
from rig.settings.scope import scope_of


class EstimatorSettings(Settings):
    """An estimator computes further channels from the readings during a run. Each kind adds its own keys."""

    # A default names a channel too, which the rig may not have.
    model_config = ConfigDict(validate_default=True)

    # The keys that are marked `from_file`. A record holds what their files said.
    file_keys: ClassVar[tuple[str, ...]] = ()

    estimator: str
    """The kind of estimator, such as `"bearing-film"`."""
    specimen: SpecimenName | None = None
    """The specimen that this estimator works on, if the rig has several. With `"front"`, an input `x` means
    the channel `front_x` if the rig has it, and otherwise `x`. The estimator's own channels get the prefix
    `front_`, and its results are under `specimens.front`.
    """

    @property
    def file_tables(self) -> dict[str, Any]:
        return self.model_dump(mode="json", include=set(self.file_keys), exclude_none=True)

    @property
    def rests_on_simulation(self) -> bool:
        """Whether it was calibrated on a simulated rig, and so says nothing of a real one."""
        return False


class DefaultChannel(str):
    """A channel's name that the file did not give, which a validator may therefore replace."""

    __slots__ = ()


def from_file(kind: str, model: type[Settings]) -> BeforeValidator:
    """Marks a key that holds a path, relative to the rig file, or else that file's table."""

    def load(given: object, info: ValidationInfo) -> Settings | None:
        if given is None:
            return None
        if not isinstance(given, str | Mapping):
            raise ValueError(f"should be the path of a {kind} file, or its table")
        document = read(kind, given, scope_of(info).folder)
        with inside(document.origin):
            return validate(model, document.table)

    return BeforeValidator(load)
