import gc
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# The workers share the cores already, and OpenBLAS's waiting threads would only take them away.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A worker holds millions of objects, and each full search for garbage takes half a second.
gc.set_threshold(20_000, 20, 50)

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=[HealthCheck.too_slow]
)
settings.load_profile("seeded")

RIG = [sys.executable, "-m", "rig"]


def pytest_collection_finish():
    gc.freeze()  # what the test modules have imported stays to the end


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_runtest_makereport():
    return _refuse_skip((yield))


@pytest.hookimpl(wrapper=True, tryfirst=True)
def pytest_make_collect_report():
    return _refuse_skip((yield))


def _refuse_skip(report):
    """Under RIG_REQUIRE_TOOLS a skipped test fails, unless its reason starts with "not applicable"."""
    if report.skipped and os.environ.get("RIG_REQUIRE_TOOLS") and not hasattr(report, "wasxfail"):
        reason = report.longrepr[2].removeprefix("Skipped: ")
        if not reason.startswith("not applicable"):
            report.outcome = "failed"
            report.longrepr = f"RIG_REQUIRE_TOOLS is set, so this test may not be skipped: {reason}"
    return report


class Command:
    """The outcome of one `rig` command."""

    def __init__(self, status, out, err):
        self.status, self.out, self.err = status, out, err

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture(scope="session", autouse=True)
def _simulators_are_shared():
    """Each simulated run in this process takes over the simulators' process of the run before it."""
    from simulators.child_process import shared_process

    with shared_process():
        yield


@pytest.fixture
def cli(tmp_path, monkeypatch, capfd):
    """Runs `rig` with these arguments in this process, from an empty folder."""
    from rig.cli import main

    monkeypatch.chdir(tmp_path)

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["rig", *map(str, arguments)])
        with pytest.raises(SystemExit) as ending:
            main()
        return Command(ending.value.code or 0, *capfd.readouterr())

    return run


@pytest.fixture
def spawn(tmp_path):
    """Starts `rig` in a process of its own, which is gone by the end of the test."""
    started = []

    def start(*arguments, **options):
        with (tmp_path / f"output-{len(started)}.txt").open("w") as log:
            # Linux shares the processors out by session, so a browser beside it cannot starve a controller.
            usual = {"stdin": subprocess.DEVNULL, "stdout": log, "stderr": log, "start_new_session": True}
            started.append(subprocess.Popen([*RIG, *map(str, arguments)], cwd=tmp_path, **usual | options))
        started[-1].log = Path(log.name)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.communicate()


@pytest.fixture(scope="session")
def samples():
    """The folder of real instrument files, which are not ours to ship."""
    if not os.environ.get("RIG_SAMPLES"):
        pytest.skip("RIG_SAMPLES does not name the folder of sample files")
    return Path(os.environ["RIG_SAMPLES"])
