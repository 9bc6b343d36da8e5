"""Each part's mass loss, from the numbers that the operator entered before and after a test."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from acquisition.errors import InputError
from acquisition.stream import EventKind
from rig.control.plans.prompts import Prompt
from rig.control.plans.steps import Step
from rig.measurements.wear.result import MassLossResult, PartWear
from rig.measurements.wear.sections import mass_loss_section
from rig.measurements.wear.settings import MassLossSettings
from rig.results.section import Section
from rig.runs.campaign import DoneStep, LabelledSteps, with_earlier
from rig.runs.steps_analysis import NoResultError, StepsAnalysis

_MG_PER_KG = 1e6
_DECIMALS = 6  # of a milligram; drops the rounding error of the subtraction


class MassLoss(StepsAnalysis[MassLossSettings, MassLossResult]):
    """Pairs the weighings by specimen and name, across all the runs that continue one another."""

    settings_type, result_type = MassLossSettings, MassLossResult

    @classmethod
    def check(cls, settings: MassLossSettings, steps: Sequence[Step]) -> None:
        if settings.before == settings.label:
            raise InputError("before: the weighings before the test need another label than those after it")
        counts: Counter[tuple[str, str | None]] = Counter()
        for step in steps:
            entry = step.action.entry if isinstance(step.action, Prompt) else None
            if entry is None or entry.si_unit != "kg":
                raise InputError(
                    f"each step with the label {step.label!r} must be a prompt that takes a mass"
                )
            counts[entry.title, step.label] += 1
        for part, _ in counts:
            for label in settings.labels:
                if (count := counts[part, label]) != 1:
                    raise InputError(f"{part} is weighed {count} times under {label!r}: weigh it once")

    def analyse(self, source: LabelledSteps) -> MassLossResult:
        weighings = [weighing for step in source.steps for weighing in _weighings(step)]
        if not weighings:
            raise NoResultError("the record holds no weighing")
        masses: dict[tuple[str | None, str], dict[str, float]] = {}
        for weighing in weighings:
            masses.setdefault((weighing["specimen"], weighing["part"]), {})[weighing["label"]] = weighing[
                "mass_kg"
            ]
        parts = {
            "_".join(filter(None, key)): _wear(*key, *map(by_label.get, self.settings.labels))
            for key, by_label in masses.items()
        }
        simulated = any(weighing["simulated"] for weighing in weighings)
        warnings = ["these weighings are SIMULATED: each is the middle of its prompt's range"] * simulated
        warnings += self._interruptions(source.steps)
        if any(wear.after is None for wear in parts.values()):
            warnings.append("weighings after the test are missing: give them with rig continue RUN --finish")
        points = {key: [weighing[key] for weighing in weighings] for key in weighings[0]}
        return MassLossResult(points, parts, simulated, warnings)

    def sections(self, result: MassLossResult, source: LabelledSteps) -> list[Section]:
        return [mass_loss_section(result)]

    def _interruptions(self, steps: Sequence[DoneStep]) -> Iterator[str]:
        """The runs that ended between the weighings, after which the wear is not that of the planned test."""
        numbers = {
            label: [s.number for s in steps if s.step.label == label] for label in self.settings.labels
        }
        before, after = numbers.values()
        if not (before and after):
            return
        for run in reversed(with_earlier(steps[-1].run)[0][1:]):
            begun = [event for event in run.events if event.kind == EventKind.STEP]
            if begun and max(before) < (step := begun[-1].details["step"]) < min(after):
                stops = (event.time for event in run.events if event.kind == EventKind.STOPPING)
                done = next(stops, run.duration) - begun[-1].time
                yield (
                    f"the test did not run as planned: {run.path.name} was {run.status} "
                    f"{done:.0f} s into step {step} ({begun[-1].message})"
                    + (f", because of this: {run.reason}" if run.reason else "")
                )


def _weighings(step: DoneStep) -> Iterator[Mapping[str, Any]]:
    for event in step.run.events:
        if event.kind == EventKind.ENTERED and (details := event.details)["step"] == step.number:
            yield {
                "step": step.number,
                "label": step.step.label,
                "specimen": details["specimen"],
                "part": details["name"],
                "mass_kg": details["value"],
                "simulated": details["simulated"],
            }


def _wear(specimen: str | None, part: str, before: float | None, after: float | None) -> PartWear:
    if before is None or after is None:
        return PartWear(specimen, part, before, after, None, None)
    change, loss = (round(mass * _MG_PER_KG, _DECIMALS) for mass in (after - before, before - after))
    return PartWear(specimen, part, before, after, change, loss)
