"""A rig file: all that makes one bench differ from another.

The tables are validated one after another, since each may refer to those before it.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from pydantic import Field

from acquisition.errors import InputError
from acquisition.settings import Name, Period, Settings
from rig.control.rig import Rig
from rig.runs.rig_tables import RigTables
from rig.settings.files import Document, Reference, inside, read, validate, validate_sound_keys
from rig.settings.mistakes import Mistakes
from rig.settings.notify import NotifySettings
from rig.settings.outline import SimulationSettings, Tables, Title
from rig.settings.safety import Limit, SafeStage, completed_stage, default_safe_state
from rig.settings.scope import ChannelName, Scope
from rig.settings.signs import one_sided_confirmations, one_sided_limits, reversing_speeds, unsigned_feedback
from rig.settings.specimen import MOST_SPECIMENS, load_specimens

_DEFINING_SECTIONS = ("devices", "constants", "pairs", "controls", "estimators", "formulas")


class _Outline(Settings):
    """A rig file describes one bench: its instruments, controls, limits and safe state.

    Only one device with one channel is required. Write a quantity as text with its unit, such as `"10 kN"`,
    `"0.2 l/min"` or `"40 degC"`. A bare number is SI, but a speed or a temperature without a unit is refused.
    A file may have 1 MB and 24 levels of nesting, and may be UTF-8, UTF-16 or UTF-32.

    A formula, such as `"torque / (load * radius)"`, may hold these elements, in at most 1000 characters:

    - channels, constants, setpoints and other formulas;
    - numbers, `pi`, and quantities in single quotes, such as `'2 kN'`;
    - `+`, `-`, `*`, `/`, `^` or `**`, and brackets;
    - `abs`, `sign`, `sqrt`, `min`, `max`, `exp`, `log` (natural), `log10`, `sin`, `cos` and `tan`.

    The unit of a formula follows from its arithmetic, and is checked when the file is loaded. A shaft speed
    counts in radians a second, and is never taken for a frequency: `speed / '1 rev'` gives Hz. The difference
    of two temperatures is in K.

    A formula is invalid when an input is invalid or stale, or when it divides by zero. A limit on it then
    trips after its `max_age`, so keep a divisor away from zero, as in `max(load, '100 N')`. A formula that
    uses a setpoint is invalid while that control is off, which trips no limit.
    """

    format: int = 1
    """The version of the file's format."""
    name: Title | None = None
    """The rig's name in records. Without this key, the file's name is used."""
    simulated: bool = False
    """Marks every run as simulated, but skips no safety step. `rig sim` writes this key."""
    max_pause: Period = 600.0
    """How long a pause may last before the rig goes to its safe state. The same time applies to a prompt
    while a control is on, and to a manual run whose page has gone away.
    """
    show: list[str] = Field(default_factory=list)
    """The channels that the terminal and the live page list. Without this key, they list the estimators' main
    results, the measured channels and the formulas.
    """
    specimen: dict[str, Any] = Field(default_factory=dict)
    """The bearing under test, with its oil and its rotor."""
    specimens: Tables = Field(default_factory=dict, max_length=MOST_SPECIMENS)
    """One table for each specimen, if the rig tests several at once. Each table has the keys of `[specimen]`,
    and takes those that it leaves out from there. The `rig analyze` commands other than `vibration` and
    `weibull` know only `[specimen]`.
    """
    simulation: SimulationSettings | None = None
    """The simulated machine that `--sim` and `rig sim` use."""
    devices: Tables = Field(default_factory=dict, max_length=64)
    """One table for each instrument, with its channels and outputs."""
    constants: dict[Name, Any] = Field(default_factory=dict, max_length=200)
    """Channels that never change, such as `load = "1 kN"` for a dead weight. A value in `K` is a temperature
    from 200 K upwards, and a difference below that. With a constant speed, the estimators count the shaft as
    turning for the whole run.
    """
    formulas: dict[Name, Any] = Field(default_factory=dict, max_length=200)
    """Channels that are computed from other channels during the run, such as `power = "torque * speed"`. A
    formula gives one sample for each sample of its fastest input. A limit on a formula of several changing
    inputs acts up to 0.1 s later than a limit on a measured channel.
    """
    pairs: Tables = Field(default_factory=dict)
    """One table for each two drives that are set by their mean speed and slide-to-roll ratio."""
    controls: Tables = Field(default_factory=dict)
    """One table for each quantity that a plan can set."""
    estimators: Tables = Field(default_factory=dict)
    """One table for each estimator, which computes channels such as the film ratio."""
    forecasts: Tables = Field(default_factory=dict)
    """One table for each model that `rig check` uses."""
    limits: Tables = Field(default_factory=dict)
    """One table for each limit that trips or warns."""
    safe_state: list[dict[str, Any]] = Field(default_factory=list)
    """The stages in which the controls are switched off, with one stage for each control. Without this key,
    speeds go first and the other controls follow. Flows, and outputs that hold when their watchdog expires,
    go last, and stay on unless every speed was confirmed.
    """
    notify: NotifySettings | None = None
    """Where a run sends its trips, alarms, prompts and end."""


class _Shown(Settings):
    """Checks the rig file's `show` once all channels are known."""

    show: tuple[ChannelName, ...]
    """The channels that the terminal and the live page list."""


def load_rig(reference: Reference | Mapping[str, Any] | Document) -> Rig:
    """Raises one InputError with all of the file's mistakes."""
    document = reference if isinstance(reference, Document) else read("rig", reference)
    with inside(document.origin):
        mistakes, scope = Mistakes(), Scope(folder=document.folder)
        outline, damaged = validate_sound_keys(_Outline, document.table, mistakes)
        if not outline.devices and "devices" not in damaged:
            mistakes.add("devices: is missing; add a [devices.NAME] table with at least one channel")
        scope.incomplete = not damaged.isdisjoint(_DEFINING_SECTIONS)
        # Also those that have a mistake, so that naming one is no further mistake.
        named = document.table.get("specimens")
        scope.specimens = dict.fromkeys(named if isinstance(named, Mapping) else ())
        specimen = None
        with mistakes.at():
            specimen = load_specimens(outline.specimen, outline.specimens, document.folder)
        is_sound = damaged.isdisjoint({"specimen", "specimens"})
        tables = RigTables(scope, specimen if is_sound else None, mistakes)
        tables.add_all({section: getattr(outline, section) for section in (*_DEFINING_SECTIONS, "forecasts")})
        with mistakes.at():
            validate(_Shown, {"show": outline.show}, context=scope)
        limits = load_limits(outline.limits, scope, mistakes, check_signs=not document.recorded)
        stages = _load_safe_state(
            outline, scope, mistakes, complete=damaged.isdisjoint({"safe_state", "controls"})
        )
        if not document.recorded:
            mistakes.add(*unsigned_feedback(scope, tables.devices), *one_sided_confirmations(stages, scope))
        mistakes.sort_as_in(document.table)
        mistakes.raise_all()
    assert specimen is not None
    return Rig(
        document=document,
        name=outline.name or (Path(document.origin).stem[:200] if document.folder else "rig"),
        simulated=outline.simulated,
        max_pause=outline.max_pause,
        show=tuple(outline.show or tables.main_channels),
        specimen=specimen,
        simulation=outline.simulation,
        devices=tables.devices,
        device_tables=tables.device_tables,
        estimators=tables.estimators,
        derived_order=tuple(tables.derived_order),
        forecasts=tables.forecasts,
        limits=limits,
        safe_state=tuple(completed_stage(stage, scope) for stage in stages.values())
        or default_safe_state(scope),
        scope=scope,
        notify=outline.notify,
        file=Path(document.origin).absolute() if document.folder else None,
    )


def load_limits(tables: Tables, scope: Scope, mistakes: Mistakes, *, check_signs: bool) -> dict[str, Limit]:
    """Those that have no mistake."""
    limits = {}
    for name, table in tables.items():
        with mistakes.at("limits", name):
            limits[name] = validate(Limit, table, context=scope)
    if check_signs:
        mistakes.add(*one_sided_limits(limits, reversing_speeds(scope), scope))
    return limits


def _load_safe_state(
    outline: _Outline, scope: Scope, mistakes: Mistakes, *, complete: bool
) -> dict[int, SafeStage]:
    """The stages that have no mistake, by their place. `complete` is False if tables had to be left out."""
    stages = {}
    order = [str(table.get("off")) for table in outline.safe_state]
    complete &= set(order) <= outline.controls.keys()
    for index, table in enumerate(outline.safe_state):
        with mistakes.at("safe_state", index):
            stages[index] = validate(SafeStage, table, context=scope)
            if complete and not set(stages[index].only_after) <= set(order[:index]):
                raise InputError("only_after: can name earlier stages only; change their order")
    if order and complete:
        mistakes.add(
            *(
                f'safe_state: needs exactly one stage with off = "{control}"'
                for control in outline.controls
                if order.count(control) != 1
            )
        )
    return stages
