import copy
import math
from functools import reduce

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from acquisition.errors import InputError
from acquisition.units import LAB_UNITS
from rig.runs.plan_file import load_plan
from rig.runs.rig_file import load_rig
from rig.settings.files import PRESETS, preset_names, read
from rig.settings.specimen import Specimen
from tests.rig.small_rig import PYDANTIC_WORDS

ROLLER = read("rig", "roller").table
DELETE = ...  # no value of TOML's, and spelled alike in every process, as the names of tests must be


def edited(table, path, value):
    table = copy.deepcopy(table)
    parent = reduce(lambda each, key: each[key], path[:-1], table)
    if value is DELETE:
        del parent[path[-1]]
    else:
        parent[path[-1]] = value
    return table


def paths(value, path=()):
    children = (
        value.items() if isinstance(value, dict) else enumerate(value) if isinstance(value, list) else ()
    )
    return [each for key, child in children for each in [(*path, key), *paths(child, (*path, key))]]


def refusal(load, *arguments):
    with pytest.raises(InputError) as caught:
        load(*arguments)
    return str(caught.value)


@pytest.mark.parametrize("name", preset_names("plan"))
def test_every_preset_plan_loads(name):
    assert load_plan(name).steps


@pytest.mark.parametrize("name", preset_names("rig"))
def test_presets_point_at_this_computer_only(name):
    addresses = [device.address for device in load_rig(name).devices.values() if device.driver != "file"]
    assert all(
        "127.0.0.1" in address or address.startswith(("local", "BaslerCamEmu/")) for address in addresses
    )


@pytest.mark.parametrize(
    ("path", "value", "message"),
    [
        (("nmae",), "x", "nmae: unknown key; did you mean 'name'?"),
        (("format",), 2, "reads format 1, not 2"),
        (("devices", "drive", "driver"), "abb_drive", "devices.drive.driver: 'abb_drive' is not among"),
        (
            ("devices", "drive", "max_speed"),
            3000,
            'devices.drive.max_speed: 3000 needs a unit: write "3000 rpm"',
        ),
        (
            ("devices", "daq", "channels", "load", "capacty"),
            1,
            "devices.daq.channels.load.capacty: unknown key",
        ),
        (("devices", "drive", "channels", "torque"), "load", "'load' is used twice"),
        (("controls", "load", "max"), "13 kN", "controls.load: min and max must rise within"),
        (("controls", "oil_temperature", "enable"), DELETE, "if this computer died"),
        (
            ("limits", "overload", "channel"),
            "laod",
            "limits.overload.channel: there is no channel 'laod'; did you",
        ),
        (("limits", "overload", "above"), "11 rpm", "limits.overload.above: '11 rpm': rpm is the wrong kind"),
        (("limits", "overload", "warn_above"), "12 kN", "must rise in the order"),
        (("safe_state", 1), DELETE, 'exactly one stage with off = "load"'),
        (("specimen", "oil"), "vg64", "specimen.oil: 'vg64' is no oil file or preset; choose from"),
        (("estimators", "film", "load"), "torque", "estimators.film.load: torque is in N*m"),
    ],
)
def test_a_wrong_rig_file_names_the_key_and_the_remedy(path, value, message):
    assert message in refusal(load_rig, edited(ROLLER, path, value))


@pytest.mark.parametrize(
    ("step", "message"),
    [
        ({"hodl": 1}, "step[2].hodl: unknown key; did you mean 'hold'?"),
        ({"hold": 1, "set": {"load": 1}}, "step[2]: a step does exactly one of"),
        ({"set": {"sped": "1 rpm"}}, "step[2].set.sped: there is no control 'sped'; did you mean 'speed'?"),
        ({"set": {"speed": 1000}}, "step[2].set.speed: 1000 needs a unit"),
        ({"set": {"load": "11 kN"}}, "11 kN is outside the rig's range, 0 kN to 10 kN"),
        ({"ramp": {"speed": "1 rpm"}}, "a rate or else a duration"),
        ({"ramp": {"speed": "1 rpm", "rate": "900 rpm/s"}}, "step[2].ramp.rate: 900 rpm/s is faster than"),
        ({"wait": {"channel": "load"}}, "give above, below or both"),
        ({"hold": "$time"}, "there is no parameter 'time'"),
        ({"repeat": 10**9, "steps": [{"hold": 1}]}, "limit of 100000 steps"),
        ({"repeat": 2, "steps": [{"hold": -1}]}, "step[2].steps[1].hold: cannot be negative"),
    ],
)
def test_a_wrong_step_names_the_key_and_the_remedy(step, message):
    assert message in refusal(load_plan, {"rig": "roller", "step": [{"hold": 1}, step]})


ODD_VALUES = st.sampled_from(
    [DELETE, 0, -1, 1e300, math.nan, True, "", "x", "0 s", "-5 kN", [], [1], {}, {"a": 1}]
)
FILES = [
    (load_rig, ROLLER),
    (load_plan, read("plan", "isothermal-ramp").table),
    (Specimen().with_bearing, read("bearing", "n306").table),
    (Specimen().with_oil, read("oil", "vg46").table),
]


@pytest.mark.parametrize("examples", [30, pytest.param(150, marks=pytest.mark.soak)])
@pytest.mark.parametrize(("load", "table"), FILES, ids=["rig", "plan", "bearing", "oil"])
def test_any_one_wrong_value_is_accepted_or_clearly_refused(load, table, examples):
    @settings(max_examples=examples)
    @given(st.sampled_from(paths(table)), ODD_VALUES)
    def check(path, value):
        try:
            assert load(edited(table, path, value)) is not None
        except InputError as error:
            assert 0 < max(map(len, str(error).split("\n"))) < 1500
            assert not PYDANTIC_WORDS.search(str(error))

    check()


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1250"])
def test_a_file_saved_on_windows_reads_the_same(tmp_path, encoding):
    text = (PRESETS / "bearings/n306.toml").read_text("utf-8").replace(" um", " µm").replace("\n", "\r\n")
    (tmp_path / "b.toml").write_bytes(text.encode(encoding))
    assert Specimen().with_bearing(tmp_path / "b.toml").bearing == Specimen().with_bearing("n306").bearing


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('name = "Ložisko"'.encode("cp1250"), "line 1 has a letter in an unknown code page"),
        (b"[[step]]\nhold = 30 s\n", "put a quantity in quotes"),
        (b"a = " + b"[" * 5000, "nested deeper"),
        (b"a." * 200_000 + b"a = 1", "nested deeper"),
        (b"#" * 1_000_001, "larger than the limit"),
    ],
    ids=["code page", "bare quantity", "brackets", "dots", "size"],
)
def test_an_unreadable_file_is_refused_by_name(tmp_path, content, message):
    (tmp_path / "plan.toml").write_bytes(content)
    said = refusal(load_plan, tmp_path / "plan.toml")
    assert "plan.toml" in said
    assert message in said


def test_a_bare_speed_is_rpm_on_the_command_line_and_si_in_python():
    def top_speed(*units):
        return load_plan("isothermal-ramp", None, {"speed": 300}, *units).steps[5].action.targets["speed"]

    assert top_speed(LAB_UNITS) == pytest.approx(10 * math.pi)
    assert top_speed() == 300


def test_an_unknown_parameter_is_refused():
    assert "did you mean 'load'?" in refusal(load_plan, "isothermal-ramp", None, {"laod": 1})
