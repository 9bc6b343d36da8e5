import re
import shlex
import subprocess
import sys
from pathlib import Path
from xml.etree import ElementTree

import pytest

ROOT = Path(__file__).parents[2]
MANUAL = ROOT / "docs" / "how-to" / "replay-in-ci.md"


def run_pytest(folder, *arguments):
    ran = subprocess.run(
        [sys.executable, "-m", "pytest", *arguments], cwd=folder, capture_output=True, encoding="utf-8"
    )
    assert ran.returncode == 0, ran.stdout + ran.stderr


@pytest.mark.soak
def test_the_manuals_lab_passes_its_ci(cli, tmp_path):
    files = dict(re.findall(r"^```\w+\n# (\S+)\n(.*?)^```", MANUAL.read_text("utf-8"), re.M | re.S))
    for name, text in files.items():
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text, encoding="utf-8")
    for program, arguments in re.findall(r"run: (rig|pytest) (.*)", files[".github/workflows/rig.yml"]):
        if program == "pytest":
            run_pytest(tmp_path, *shlex.split(arguments))
        else:
            ran = cli(*shlex.split(arguments))
            assert ran.status == 0, ran.out + ran.err
    suites = {path.stem: ElementTree.parse(path).find("testsuite") for path in tmp_path.glob("reports/*")}
    counts = {name: (suite.get("tests"), suite.get("failures")) for name, suite in suites.items()}
    assert counts == {"plan": ("2", "0"), "replay": ("1", "0"), "tests": ("2", "0")}


def test_a_foreign_session_imports_nothing_of_ours(tmp_path):
    (tmp_path / "models.py").write_text("", encoding="utf-8")  # which `import rig` would refuse
    (tmp_path / "test_other.py").write_text(
        "import sys\n"
        "def test_it():\n"
        "    assert 'pytest_triborig' in sys.modules\n"
        "    assert not {'rig', 'acquisition', 'numba'} & sys.modules.keys()\n",
        encoding="utf-8",
    )
    run_pytest(tmp_path)


def test_an_unexpected_trip_and_a_changed_outcome_fail_the_test(simulated_bench, tmp_path):
    plan = {"rig": "roller", "step": [{"hold": "5 s"}]}
    with pytest.raises(AssertionError, match="the run: tripped: guard") as failure:
        simulated_bench.run(plan, faults=["plant:guard-open@1.5"])
    folder = str(failure.value).partition("The run is in ")[2]
    assert simulated_bench.replay(folder, through_simulators=True).trips[0]["change"] == "same"
    preset = (ROOT / "config/rigs/roller.toml").read_text("utf-8")
    (tmp_path / "unguarded.toml").write_text(re.sub(r"\nguard = .*", "", preset), encoding="utf-8")
    with pytest.raises(AssertionError, match="trip lost: guard"):
        simulated_bench.replay(folder, rig=tmp_path / "unguarded.toml")
