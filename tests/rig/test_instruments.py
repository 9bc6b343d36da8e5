"""The extension point: the manual's example package is installed by pip, and used as its page says."""

import ast
import inspect
import json
import re
import shlex
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import rig
from acquisition import plugins
from rig import instruments

DOCS = Path(__file__).parents[2] / "docs"
PAGE = (DOCS / "how-to/add-an-instrument.md").read_text("utf-8")
pytestmark = pytest.mark.xdist_group("example-driver")

SPIN = """
name = "Spin"
rig = "roller"
step = [
    { set = { oil_flow = "0.2 l/min", load = "2 kN" } },
    { ramp = { speed = "600 rpm", rate = "200 rpm/s" } },
    { hold = "4 s" },
]
"""

# Labs' packages rest on these. They may gain members and trailing parameters, and nothing else.
SURFACE = {
    "Block": "(channel time raw interval) single(channel time raw)",
    "Channel": "(name unit rate)",
    "Clock": "now()",
    "DeviceError": "",
    "DeviceSettings": "",
    "Driver": "(name settings clock) settings_type open() read() close() prepare() diagnose() "
    "watchdog() arm() write(values) feed() disarm()",
    "Event": "(time kind message)",
    "Link": "(device clock timeout errors) call(work) exchange(work) library_timeout",
    "LinkError": "",
    "Name": "",
    "Output": "(unit minimum maximum on_expiry)",
    "SocketSimulator": "set_up() answer(request) sensor(channel) actuator(output) withhold() step() time "
    "faults strikes(kind) request_ending take_request(received) address_format",
    "in_unit": "(unit)",
}


@pytest.fixture(scope="module")
def example(tmp_path_factory):
    target = tmp_path_factory.mktemp("site")
    offline = ["--isolated", "--quiet", "--no-index", "--no-deps", "--no-build-isolation", "--no-cache-dir"]
    install = [sys.executable, "-m", "pip", "install", *offline, "--target", target, DOCS / "example-driver"]
    subprocess.run(install, check=True)
    return target


@pytest.fixture
def use_packages(monkeypatch):
    """Puts a folder of installed packages on the path, for this process and the simulators'."""

    def forget():
        plugins.load_plugin.cache_clear()
        plugins._all_installed.cache_clear()
        plugins._installed.cache_clear()

    def use(folder):
        monkeypatch.syspath_prepend(folder)
        monkeypatch.setenv("PYTHONPATH", str(folder))
        forget()

    yield use
    forget()


@pytest.fixture
def lab(cli):
    """Makes the page's rig file, and gives its `rig doctor` command."""
    init, doctor = (shlex.split(line) for line in re.findall(r"^\$ rig (.*)", PAGE, re.MULTILINE))
    assert cli(*init).status == 0
    (added,) = re.findall(r"^```text\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL)
    with Path("lab/rig.toml").open("a", encoding="utf-8") as file:
        file.write(added)
    return doctor


def fake_package(folder, name, driver):
    metadata = folder / f"{name}-1.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text(f"Name: {name}\nVersion: 1\n", "utf-8")
    (metadata / "entry_points.txt").write_text(f"[triborig.drivers]\ntorque-meter = {driver}\n", "utf-8")


def test_the_public_names_and_their_members_stay():
    assert instruments.__all__ == list(SURFACE)
    for name, members in SURFACE.items():
        assert re.search(rf"`{name}\b", instruments.__doc__)
        owner = getattr(instruments, name)
        for member, call in re.findall(r"(?=\S)(\w*)(\([\w ]*\))?", members):
            found = getattr(owner, member) if member else owner
            if call:
                parameters = [each for each in inspect.signature(found).parameters if each != "self"]
                promised = call.strip("()").split()
                assert parameters[: len(promised)] == promised, (name, member)


def test_the_example_imports_nothing_internal():
    sources = [file.read_text("utf-8") for file in (DOCS / "example-driver").glob("*/*.py")]
    nodes = [node for source in sources for node in ast.walk(ast.parse(source))]
    modules = {node.module for node in nodes if isinstance(node, ast.ImportFrom)}
    modules |= {alias.name for node in nodes if isinstance(node, ast.Import) for alias in node.names}
    assert modules - sys.stdlib_module_names == {"pydantic", "rig.instruments"}


def test_the_example_follows_the_plant_through_every_fault(cli, lab, example, use_packages):
    use_packages(example)
    meter = cli(*lab, "--json").json["devices"][-1]
    assert (meter["identity"], meter["problems"]) == ("TM-1 SIMULATED", [])

    Path("spin.toml").write_text(SPIN, "utf-8")
    run = ["run", "spin.toml", "--rig=lab/rig.toml", "--sim", "--fast", "--fault=meter:freeze@2+0.3"]
    faults = [
        f"--fault=meter:{f}" for f in ("disconnect@4+0.3", "late-reply@6", "garbage@8", "broken-gauge@10")
    ]
    done = cli(*run, *faults, "--out=run", "--truth=truth.jsonl", "--json")
    assert done.json["status"] == "tripped" and "shaft_torque" in done.json["reason"]
    record = rig.open_run("run")
    for kind, delay in (("link_lost", 0.5), ("link_restored", 1.5)):
        times = np.array([event.time for event in record.events if event.kind == kind])
        assert times == pytest.approx(np.array([2, 4, 6, 8]) + delay / 2, abs=delay / 2 + 1e-6)

    truth = [json.loads(line) for line in Path("truth.jsonl").read_text("utf-8").splitlines()]
    true_torque = {round(line["time_s"], 3): line["torque_N_m"] for line in truth}
    torque = record["shaft_torque"]
    assert np.array_equal(np.isnan(torque.values), torque.times >= 10)
    pairs = [
        (value, true_torque[time])
        for time, value in zip(torque.times.round(3), torque.values, strict=True)
        if time in true_torque and time < 10
    ]
    measured, true = np.transpose(pairs)
    assert len(pairs) > 55 and np.ptp(true) > 0.1
    assert measured == pytest.approx(true, abs=0.51e-4)  # the meter sends four decimals


@pytest.mark.parametrize(
    ("drivers", "message"),
    [
        ([], "'torque-meter' is not among the installed drivers"),
        (["no_such_module:Meter"], "No module named 'no_such_module'; repair or reinstall the package lab0"),
        (["rig.instruments:Meter"], "fails to load with AttributeError"),
        (["rig.instruments:in_unit"], "is not a subclass of Driver"),
        (["rig.instruments:SocketSimulator"], "is not a subclass of Driver"),
        (["rig.instruments:Driver"], "does not define close, open, read"),
        (["one:Meter", "other:Meter"], "lab0 and lab1 each have 'torque-meter'"),
    ],
)
def test_a_missing_or_broken_driver_is_named(cli, lab, use_packages, tmp_path, drivers, message):
    for number, driver in enumerate(drivers):
        fake_package(tmp_path, f"lab{number}", driver)
    use_packages(tmp_path)
    done = cli("doctor", "lab/rig.toml", "--sim")
    complaint = " ".join(done.err.split())
    assert done.status == 2 and "devices.meter.driver" in complaint and message in complaint


def test_a_driver_without_a_simulator_is_named(cli, lab, example, use_packages, tmp_path):
    (tmp_path / "torque_only.py").write_bytes((example / "torque_meter" / "driver.py").read_bytes())
    fake_package(tmp_path, "lab", "torque_only:TorqueMeter")
    use_packages(tmp_path)
    done = cli("doctor", "lab/rig.toml", "--sim")
    assert done.status == 2
    assert "'torque-meter' is not among the installed simulators" in " ".join(done.err.split())
