"""The pages on the keys of rig files, plans, and the files that describe a specimen."""

from collections import defaultdict
from typing import Annotated, Any

from docs.tools.reference.key_tables import KeyTables, Place, Table
from docs.tools.reference.page import Page, listed
from docs.tools.reference.simulation import write_simulation
from docs.tools.reference.source import docstring, own_plugins
from docs.tools.reference.values import REQUIRED, InWords, Model
from drivers.driver import DeviceSettings
from drivers.modbus.settings import ModbusSettings, Profile
from drivers.modbus.tables import ChannelSettings, OutputSettings
from drivers.ni_daq.channel_settings import EddyCurrentProbe, Thermocouple, TwoPoints
from drivers.pylon_settings import PylonCameraSettings
from rig.control.plans import prompts, waits
from rig.control.plans.designs import Design
from rig.control.plans.plan import Expectation
from rig.control.plans.profile_settings import ProfileSettings
from rig.control.plans.steps import ACTIONS
from rig.measurements.life import duty_cycle
from rig.runs import plan_file, rig_file
from rig.runs.expectations import verdicts
from rig.settings import bearing_tables, oil_file, rotor_file
from rig.settings.controls import ControlSettings
from rig.settings.estimators import EstimatorSettings
from rig.settings.evaluations import EvaluationSettings
from rig.settings.forecasts import ForecastSettings
from rig.settings.names import ChannelName
from rig.settings.pairs import Pair
from rig.settings.recording import Recording
from rig.settings.safety import Limit, SafeStage
from rig.settings.scope import Condition
from rig.settings.specimen import SpecimenTable

_UNITS = """\
Write a quantity as text with its unit, such as `"10 kN"`. A bare number is in SI units, but a speed and a
temperature always need their unit."""
_NAMES = """\
`NAME` stands for a name that you choose. A name starts with a small letter, and has up to 48 small letters,
digits and underscores. A table that several keys take is described once, under the first of those keys."""
_STEPS = """\
A plan does its steps in order. Each step has exactly one of the keys below. A step can also have a `label`,
which is text that marks the step for an evaluation or an expectation."""
_REPEAT = """\
A `repeat` step does the list in its key `steps` several times. Give a count, as in `repeat = 3`. Or give one
name with its values, as in `repeat = { force = ["4 kN", "8 kN"] }`. Then `"$force"` in the steps takes each
value in turn."""
_STEP_TABLES: dict[str, Model] = {
    "wait": waits._WaitTable,
    "settle": waits._SettleTable,
    "prompt": prompts._PromptTable,
    "profile": ProfileSettings,
}


def key_pages() -> list[Page]:
    rig, plan = Page("rig-keys", "Keys of a rig file"), Page("plan-keys", "Keys of a plan")
    specimen = Page("specimen-keys", "Keys of bearing, oil and rotor files")
    keys = KeyTables(_open_types(), _kinds())
    files: dict[str, Model] = {
        "a bearing file": bearing_tables._BearingTable,
        "an oil file": oil_file._OilFile,
        "a rotor file": rotor_file._RotorFile,
        "a duty cycle file": duty_cycle._DutyFile,
    }
    tables: list[Table] = [
        *keys.lay_out(rig_file._Outline, Place(rig)),
        *keys.lay_out(Profile, Place(rig, file="an instrument profile")),
    ]
    plan_top, *plan_tables = keys.lay_out(plan_file._Outline, Place(plan))
    for file, model in files.items():
        tables += keys.lay_out(model, Place(specimen, file=file))
    rig.add(_NAMES)
    plan.add(_UNITS, _NAMES)
    specimen.add(_UNITS)
    keys.write([*tables, plan_top])
    write_simulation(rig)
    _write_steps(plan, keys)
    keys.write(plan_tables)
    return [rig, plan, specimen]


def _write_steps(page: Page, keys: KeyTables) -> None:
    page.heading(2, "`[[step]]`")
    page.add(_STEPS)
    for key, action in ACTIONS.items():
        page.heading(3, f"`[[step]]` with `{key}`")
        described = _STEP_TABLES.get(key, action)
        page.add(page.words(f"{described.__module__}.{described.__name__}", docstring(described)))
        if key in _STEP_TABLES:
            keys.write_keys(page, _STEP_TABLES[key])
    page.heading(3, "`[[step]]` with `repeat`")
    page.add(_REPEAT)
    page.heading(3, "`[[step]]` with `factorial`")
    page.add(page.words("rig.control.plans.designs.Design", docstring(Design)))
    keys.write_keys(page, Design)


def _in_words(text: str) -> Any:
    return Annotated[Any, InWords(text)]


def _file(kind: str) -> Any:
    heading = kind.replace(" ", "-")
    return _in_words(
        f"a preset's name, or the path or the table of [{kind} file](specimen-keys.md#{heading}-file)"
    )


def _open_types() -> dict[tuple[Model, str], Any]:
    bearing, oil, rotor = _file("a bearing"), _file("an oil"), _file("a rotor")
    with_unit = _in_words("a value with its unit")
    types: dict[Model, dict[str, Any]] = {
        rig_file._Outline: {
            "show": list[ChannelName],
            "specimen": SpecimenTable,
            "specimens": dict[str, SpecimenTable],
            "devices": Annotated[dict[str, DeviceSettings], REQUIRED],
            "constants": _in_words("a table that gives each name a value with its unit"),
            "formulas": _in_words("a table that gives each name a formula as text"),
            "pairs": dict[str, Pair],
            "controls": dict[str, ControlSettings],
            "estimators": dict[str, EstimatorSettings],
            "forecasts": dict[str, ForecastSettings],
            "limits": dict[str, Limit],
            "safe_state": list[SafeStage],
        },
        plan_file._Outline: {
            "bearing": bearing,
            "oil": oil,
            "parameters": _in_words("a table that gives each name a value"),
            "oils": _in_words("a table that gives each name [an oil](specimen-keys.md#an-oil-file)"),
            "estimators": dict[str, EstimatorSettings],
            "limits": dict[str, Limit],
            "evaluate": dict[str, EvaluationSettings],
            "expect": dict[str, Expectation],
            "recording": Recording,
            "step": Annotated[Any, InWords("a list of [steps](#step)"), REQUIRED],
        },
        SpecimenTable: {"bearing": bearing, "oil": oil, "rotor": rotor},
        ModbusSettings: {
            "profile": _in_words(
                "a preset's name, or the path or the table of [a profile](#an-instrument-profile)"
            )
        },
        Profile: {"channels": dict[str, ChannelSettings], "outputs": dict[str, OutputSettings]},
        ControlSettings: dict.fromkeys(("min", "max", "max_rate", "tolerance"), with_unit),
        TwoPoints: {"points": _in_words("two pairs of a signal and the value that it stands for")},
        Thermocouple: {"cold_junction": _in_words("a temperature, or text")},
        EddyCurrentProbe: {
            "calibration": _in_words("a table that gives each name a list of pairs of a gap and a voltage")
        },
        PylonCameraSettings: {"region": _in_words("a list of 4 whole numbers")},
        Condition: dict.fromkeys(("above", "below"), with_unit),
        Limit: {
            **dict.fromkeys(("above", "below", "warn_above", "warn_below", "coarse_step"), with_unit),
            "rise_above": _in_words("a value with its unit, or a percentage"),
        },
        prompts._PromptTable: {"oil": oil, "min": with_unit, "max": with_unit},
        rotor_file._RotorFile: {"bearing": list[rotor_file._Bearing]},
        rotor_file._Rolling: {"bearing": bearing},
    }
    return {(model, key): kind for model, keys in types.items() for key, kind in keys.items()}


def _kinds() -> dict[Model, dict[str, Model]]:
    return {
        DeviceSettings: _plugin_kinds("driver", "drivers"),
        EstimatorSettings: _plugin_kinds("estimator", "estimators"),
        ForecastSettings: _plugin_kinds("forecast", "forecasts"),
        EvaluationSettings: _plugin_kinds("kind", "evaluations"),
        Expectation: {f"`{key}`": model for key, model in verdicts._KINDS.items()},
        rotor_file._Bearing: {f'`kind = "{name}"`': model for name, model in rotor_file._KINDS.items()},
        bearing_tables._BearingTable: {
            "rollers": bearing_tables.RollerTable,
            "balls": bearing_tables.BallTable,
        },
    }


def _plugin_kinds(key: str, group: str) -> dict[str, Model]:
    """A plug-in that has two names is listed once."""
    names = defaultdict(list)
    for name, plugin in own_plugins(group).items():
        names[plugin].append(f'"{name}"')
    return {
        listed([f"`{key} = {first}`", *(f"`{other}`" for other in others)]): plugin.settings_type
        for plugin, (first, *others) in names.items()
    }
