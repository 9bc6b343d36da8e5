"""The one way from a record to a result, and to a section of the report.

A plug-in adds a section with an `Analysis` in the entry-point group `triborig.analyses`. `Result` and `Unit`
are in rig/results/result.py, and the other names of this example are in rig/results/section.py:

    @dataclass(frozen=True)
    class Friction(Result):
        peak_torque: Annotated[float, Unit("N*m")]  # results.json has it as peak_torque_N_m

    class FrictionAnalysis(Analysis):
        result_type = Friction

        def analyse(self, run):
            return Friction(float(run.read("torque").values.max()))

        def sections(self, result, run):
            curve = Recorded("torque", "dots", against="speed")
            chart = Chart("Torque", Axis("Speed, rpm"), Axis("N·m"), [curve])
            words = f"The peak is {format_quantity(result.peak_torque, 'N*m')}."
            return [Section("Friction", [words], charts=[chart])]

The report fills in each `Recorded` curve in the lab's units, and escapes all text. An analysis that raises an
exception is named among the report's warnings.
"""

from abc import ABC, abstractmethod
from typing import ClassVar, Generic, TypeVar

from rig.results.result import Result
from rig.results.section import Section
from rig.settings.specimen import Specimen

Settings = TypeVar("Settings")
Source = TypeVar("Source")
R = TypeVar("R", bound=Result)


class Analysis(ABC, Generic[Settings, Source, R]):
    """Works a result out from recorded samples, and puts it into words and charts. It prints nothing.

    The same class serves a run's results, a plan's `[evaluate]` and `rig analyze`:

    - Registered in `triborig.analyses` under an estimator's name, it gets the settings of all of a rig's
      estimators that share it, by their names, and the run. Its result's keys go to the top of results.json.
    - Registered in `triborig.evaluations`, it gets its `[evaluate.NAME]` table and the labelled steps.
    - A command makes the same settings from its options, and gives it a run or any other file.
    """

    result_type: ClassVar[type[Result]]

    def __init__(self, settings: Settings, specimen: Specimen) -> None:
        self.settings = settings
        self.specimen = specimen

    @abstractmethod
    def analyse(self, source: Source) -> R: ...

    @abstractmethod
    def sections(self, result: R, source: Source) -> list[Section]:
        """For a report. `result` may have been restored from JSON, and then lacks what is never stored."""

    @classmethod
    def summary(cls, result: R) -> list[Section]:
        """For the terminal at the end of a run, and for `rig info`, which has only the stored result.

        An estimator's analysis gives one `facts_table`, whose rows join those of the others.
        """
        return []
