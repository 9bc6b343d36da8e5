"""A continuous integration must not pass because its tests were skipped."""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

TESTS = """
import pytest

def test_samples(samples): ...
def test_library(): pytest.importorskip("a_library_that_is_absent")
@pytest.mark.skipif(True, reason="no such tool")
def test_tool(): ...
def test_other_driver(): pytest.skip("not applicable: it has no outputs")
"""


def test_a_skip_is_a_failure_where_the_tools_are_required(tmp_path):
    shutil.copy(Path(__file__).with_name("conftest.py"), tmp_path)
    (tmp_path / "test_some.py").write_text(TESTS)
    (tmp_path / "test_whole.py").write_text("import pytest\npytest.importorskip('a_library_that_is_absent')")
    settings = {"RIG_REQUIRE_TOOLS": "1", "RIG_SAMPLES": "", "PYTEST_DISABLE_PLUGIN_AUTOLOAD": "1"}
    command = [sys.executable, "-m", "pytest", "-q", "-rfE", "--continue-on-collection-errors"]
    done = subprocess.run(command, cwd=tmp_path, env=os.environ | settings, capture_output=True, text=True)
    failed = re.findall(r"(?m)^(?:FAILED|ERROR) (?:\S+::)?(\S+)", done.stdout)
    assert sorted(failed) == ["test_library", "test_samples", "test_tool", "test_whole.py"], done.stdout
    assert "may not be skipped: RIG_SAMPLES does not name" in done.stdout and "1 skipped" in done.stdout
