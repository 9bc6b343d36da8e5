"""`rig analyze saw`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from acquisition.errors import InputError
from rig.cli.options import Json, new_app

if TYPE_CHECKING:
    from acquisition.recording import Run

app = new_app()


@app.command()
def saw(
    sources: Annotated[list[Path], typer.Argument(metavar="SOURCE...", help="Run folders.")],
    reference: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Write the reference for the live regime to this file."),
    ] = None,
    as_json: Json = False,
) -> None:
    """Find the regime's transitions, the cage slip and the roller pattern in the SAW signal."""
    from acquisition.recording import open_run
    from rig.cli.output import print_json, say
    from rig.estimators.saw_regime import write_reference

    runs = [open_run(source) for source in sources]
    found = [_analyse(run) for run in runs]
    if not as_json:
        for run, results in zip(runs, found, strict=True):
            _print(run, results)
    if reference:
        for run in runs:
            write_reference(run, reference)
    if as_json:
        documents = [
            {"path": str(run.path), "simulated": run.simulated, **results}
            for run, results in zip(runs, found, strict=True)
        ]
        # One source is the usual case, so the first one's findings are also at the top.
        print_json({**documents[0], "sources": documents, "reference": reference and str(reference)})
    elif reference:
        say(f"Reference written to {reference}")


def _analyse(run: "Run") -> dict[str, Any]:
    from rig.estimators.roller_film import RollerFilm
    from rig.estimators.saw_features import SawFeatures
    from rig.plans.recorded import recorded_plan

    plan = recorded_plan(run)
    estimators = plan.rig.make_estimators(plan.specimen, plan.rig.scope.channels)
    features = next((each for each in estimators if isinstance(each, SawFeatures)), None)
    if features is None:
        raise InputError(f'{run.path} has no SAW signal: its rig has no estimator = "saw-features"')
    if plan.specimen.bearing is None:
        raise InputError(f"{run.path}: the analysis needs a bearing under the rig's [specimen]")
    results = features.results(run)
    for film in (each.results(run) for each in estimators if isinstance(each, RollerFilm)):
        if "transitions" in film:
            results["transitions"] |= film["transitions"]
        for step, predicted in film.get("ramps", {}).items():
            results["ramps"][step] |= predicted
    return results | {"rollers": features.rollers(run)}


def _print(run: "Run", results: dict[str, Any]) -> None:
    from rig.cli.output import print_values, say

    say(f"{run.path}{' (SIMULATED)' if run.simulated else ''}", "bold")
    if "transitions" not in results:
        say("It has no rising speed ramp, and so no transitions.")
    rollers = {key: value for key, value in results["rollers"].items() if key != "folded_s"}
    print_values(results | {"rollers": rollers})
    say("")
