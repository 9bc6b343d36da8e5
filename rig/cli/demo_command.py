"""`rig demo`: a first run that needs no files and no hardware."""

import gc
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from rig.cli.run_commands import Fast, Web
from rig.cli.running import page_address, run_and_report
from rig.options.common import Json, Out, Status, new_app

if TYPE_CHECKING:
    from rig.control.plans.plan import Plan
    from rig.runs.simulated.simulation import Simulated

app = new_app()

# The demo finds this film factor by its calibration. If it were drawn, it would move with the one in use.
# A well adjusted valve leaves room below the warning on the load, which overshoots on a busy computer.
_TRUE_PLANT = {"film_factor": 1.05, "valve_gain": 1.02}
# The run's kernels. Another process compiles the first, which take longest, while this one imports its
# libraries and then compiles the second.
_LOAD_KERNELS, _FILM_KERNELS = "models._slices", "models.film_table"


@app.command()
def demo(
    fast: Fast = False,
    out: Out = None,
    no_browser: Annotated[bool, typer.Option("--no-browser", help="Open no browser.")] = False,
    web: Web = None,
    as_json: Json = False,
) -> None:
    """Run the isothermal ramp on the simulated roller rig."""
    with ExitStack() as stack:
        plan, simulated = _prepare(fast, out, stack)
        address = page_address(web, False, simulated)
        run_and_report(plan, simulated, out, as_json=as_json, web=address, browser=not no_browser)


def _prepare(fast: bool, out: Path | None, stack: ExitStack) -> tuple["Plan", "Simulated"]:
    from models.compile_ahead import compiling_ahead

    # Loading makes hundreds of thousands of objects that stay. Searching them for garbage takes a second.
    gc.disable()
    try:
        with compiling_ahead(_LOAD_KERNELS):
            from acquisition.recording import check_free
            from rig.runs.simulated.simulation import Simulated
            from simulators.child_process import shared_process

            if out is not None:
                check_free(out)
            simulated = Simulated(fast=fast)
            stack.enter_context(shared_process())  # the run takes over the calibration's process
            return _calibrated_plan(simulated), simulated
    except KeyboardInterrupt:
        raise typer.Exit(Status.STOPPED) from None
    finally:
        gc.freeze()
        gc.enable()


def _calibrated_plan(simulated: "Simulated") -> "Plan":
    from models.compile_ahead import compile_kernels
    from rig.measurements.regime.demo_reference import with_own_reference
    from rig.runs.plan_file import load_plan
    from rig.settings.files import read

    note = "Calibrating the SAW signal and the film model first (SIMULATED, a few seconds, only this once)"
    roller = read("rig", "roller")
    # This rig reads its drive's torque, which on a ramp is mostly drag and inertia and not the bearing's.
    estimators = {name: table for name, table in roller.table["estimators"].items() if name != "friction"}
    simulation = {**roller.table["simulation"], "truth": _TRUE_PLANT}
    table = {**roller.table, "estimators": estimators, "simulation": simulation}
    plan = load_plan("isothermal-ramp", replace(roller, table=table))

    def before_recording() -> None:
        typer.echo(note, err=True)
        compile_kernels(_FILM_KERNELS)

    return with_own_reference(plan, simulated, before_recording)
