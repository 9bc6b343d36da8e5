"""Sweeps of film against speed in a run or a text file, and the oil file that follows from one.

Older PCS files state no units, and are read in m/s, °C, N and nm. If the ball's speed is zero throughout, the
ball is taken to roll freely. Otherwise the mean of the two speeds is used, which no real file has confirmed.
"""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import tomlkit

from acquisition.analysis.film.sweep import THINNEST_FITTED, fitted_points, log_slope
from acquisition.errors import InputError
from acquisition.formats.column_roles import Role
from acquisition.formats.film_sweeps import LOAD, ROLES, TEMPERATURE, Sweep, read_sweeps
from acquisition.formats.number_table import naming
from acquisition.recording import open_run
from models.arrays import Floats
from rig.measurements.film.analysis.sweep import FilmSweep, fit_sweep, specimen_during
from rig.measurements.film.ball_on_disc import BallOnDisc, FitFormula
from rig.measurements.film.results import SweepFit, SweepFits
from rig.measurements.film.sections.sweep import formula_name, per_gigapascal
from rig.measurements.film.settings import FilmSweepSettings
from rig.results.section import format_quantity
from rig.results.what_was_read import WhatWasRead
from rig.runs.campaign import Campaign, LabelledSteps
from rig.runs.reading_options import ReadingOptions
from rig.runs.recorded import recorded_plan
from rig.runs.steps_analysis import NoResultError
from rig.runs.table_read import read_of_tables

# The formulas' 0.67, with room for inlet heating, shear thinning and scatter.
_PLAUSIBLE_SLOPES = (0.5, 0.85)


def analyse(
    ball: BallOnDisc | None,
    reading: ReadingOptions,
    thinnest: float | None,
    number: int | None,
    formula: FitFormula | None,
    source: Path,
) -> dict[str, Any]:
    if source.is_dir():
        if ball is not None or thinnest is not None:
            raise InputError(f"{source} is a run, which knows its own oil, ball and thinnest film: omit them")
        simulated, fits = _of_run(source, formula)
        read = WhatWasRead(warnings=reading.unused("a run states its own channels"))
    else:
        if formula and ball is None:
            raise InputError("--formula needs the oil's viscosities: give --oil, --ball-radius and --modulus")
        reading = reading.for_analysis(ROLES)
        with naming(source):
            sweeps = read_sweeps(source, reading.options, reading.maps)
        simulated = any(sweep.columns.table.simulated for sweep in sweeps)
        fits = [_of_text(sweep, ball, thinnest, formula or "hamrock-dowson") for sweep in sweeps]
        for at, (sweep, fit) in enumerate(zip(sweeps, fits, strict=True), 1):
            sweep.columns.warnings += [f"sweep {at}: {fit.doubt}"] * bool(fit.doubt)
        read = read_of_tables(
            [sweep.columns for sweep in (sweeps[number - 1 : number] if number else sweeps)], reading
        )
    if number is not None and not (fits := fits[number - 1 : number]):
        raise InputError(f"--sweep: {source} has fewer than {number} sweeps")
    if all(fit.reason for fit in fits):
        raise InputError(f"{source}: {fits[0].reason}")
    return SweepFits(simulated, fits, read).document()


def _of_run(source: Path, formula: FitFormula | None) -> tuple[bool, list[SweepFit]]:
    run = open_run(source)
    plan = recorded_plan(run)
    campaign, fits = Campaign(run, plan.steps), []
    for settings in plan.evaluations.values():
        if isinstance(settings, FilmSweepSettings) and (steps := campaign.labelled(settings.label)):
            labelled = LabelledSteps(plan.rig.scope.channels, steps, plan.rig.estimators)
            chosen = settings.model_copy(update={"formula": formula or settings.formula})
            try:
                result = FilmSweep(chosen, plan.specimen).analyse(labelled)
            except NoResultError as error:
                fits.append(SweepFit(reason=str(error)))
                continue
            oil = specimen_during(steps[0], plan.specimen).oil_table
            fits.append(replace(result.fit, oil=oil) if result.fit else SweepFit(reason=result.reason))
    if not fits:
        raise InputError(f'{source} has no finished step that an evaluation of kind = "film-sweep" covers')
    return run.simulated, fits


def _of_text(sweep: Sweep, ball: BallOnDisc | None, thinnest: float | None, formula: FitFormula) -> SweepFit:
    fitted = fitted_points(sweep.speeds, sweep.films, THINNEST_FITTED if thinnest is None else thinnest)
    speeds, films = sweep.speeds[fitted], sweep.films[fitted]

    def condition(role: Role, given: float | None) -> Floats:
        return sweep.condition(role)[fitted] if given is None else np.full(len(speeds), given)

    try:
        slope = log_slope(speeds, films)
        doubt = _doubt_about(slope.value, sweep, len(speeds))
        if ball is None or doubt:
            return SweepFit(
                points_fitted=len(speeds), slope=slope.value, slope_error=slope.error, doubt=doubt
            )
        loads, temperatures = condition(LOAD, ball.load), condition(TEMPERATURE, ball.temperature)
        fit = fit_sweep(speeds, films, loads, temperatures, ball.oil, ball.contact, formula)
    except InputError as error:
        return SweepFit(reason=str(error))
    return replace(
        fit, points_fitted=len(speeds) - len(fit.unsolved_speeds or []), oil=ball.specimen.oil_table
    )


def _doubt_about(slope: float, sweep: Sweep, points_fitted: int) -> str | None:
    """α rests on the formula's power of the speed, so it means nothing for a film that follows another."""
    if _PLAUSIBLE_SLOPES[0] <= slope <= _PLAUSIBLE_SLOPES[1]:
        return None
    stated, valid = f"{slope:.2f}", fitted_points(sweep.speeds, sweep.films, 0.0)
    if valid.sum() > points_fitted:
        overall = log_slope(sweep.speeds[valid], sweep.films[valid]).value
        stated += f" ({overall:.1f} with the films below --thinnest)"
    return (
        f"the log-log slope is {stated}, far from the 0.67 of a fully flooded contact, so no α is fitted; "
        "check the film's zero, the refractive index and the supply of oil"
    )


def write_oil(path: Path, result: SweepFits, source: Path) -> None:
    fit, *others = result.sweeps
    if others:
        raise InputError(f"--write-oil: {source} has {1 + len(others)} sweeps; choose one with --sweep N")
    if fit.doubt:
        raise InputError(f"--write-oil: {source}: {fit.doubt}")
    if fit.formula is None:
        raise InputError("--write-oil needs the oil's viscosities: give --oil, --ball-radius and --modulus")
    alpha, error, _ = per_gigapascal(fit)
    table = {"format": 1, **fit.oil, "pressure_viscosity": f"{alpha:.4g} GPa^-1"}
    table["name"] = f"{table['name']}, fitted to {source.name}"
    if result.simulated:
        table["simulated"] = True
    note = (
        f"# pressure_viscosity: fitted by {formula_name(fit.formula)} to a {'SIMULATED ' * result.simulated}"
        f"film sweep at {format_quantity(fit.temperature, 'K')}, with a standard error of {error:.2g} /GPa.\n"
    )
    try:
        with path.open("x", encoding="utf-8") as file:
            file.write(note + tomlkit.dumps(table))
    except OSError as failure:
        raise InputError(f"--write-oil: {path}: {failure.strerror}; name a new file") from None
