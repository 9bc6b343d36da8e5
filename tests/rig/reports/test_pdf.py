"""`rig report --out FILE.pdf`."""

import os
import shutil
import sys
from pathlib import Path

import pytest

from rig.reports import pdf
from tests.rig.reports.pages import record

with_scripts = pytest.mark.skipif(sys.platform == "win32", reason="the stand-in browser is a shell script")
PRINTS = 'for x; do case $x in --print-to-pdf=*) echo "%PDF $* %%EOF" > "${x#*=}";; esac; done'


@pytest.fixture
def print_with(cli, tmp_path, monkeypatch):
    def print_with(script):
        (browser := tmp_path / "browser").write_text(f"#!/bin/sh\n{script}\n")
        browser.chmod(0o755)
        monkeypatch.setenv("RIG_BROWSER", str(browser))
        Path("r.pdf").write_text("earlier")
        done = cli("report", record(tmp_path / "run", [], [], 1.0), "--out", "r.pdf")
        assert not list(tmp_path.glob("printing-*"))
        return done

    return print_with


@pytest.mark.parametrize(("named", "remedy"), [("", "Install one"), ("no-such-browser", "is no program")])
def test_without_a_browser_it_says_what_to_do(cli, tmp_path, monkeypatch, named, remedy):
    monkeypatch.setenv("RIG_BROWSER", named)
    monkeypatch.setattr(shutil, "which", lambda _: None)
    refusal = cli("report", record(tmp_path / "run", [], [], 1.0), "--out", "r.pdf")
    assert refusal.status == 2 and remedy in refusal.err and "RIG_BROWSER" in refusal.err


@with_scripts
@pytest.mark.parametrize("has_sandbox", [True, False])
def test_the_sandbox_is_given_up_only_if_it_cannot_start(print_with, monkeypatch, has_sandbox):
    monkeypatch.setattr(os, "geteuid", lambda: 1000)
    refuses = 'case "$*" in *--no-sandbox*) ;; *) echo "No usable sandbox!" >&2; exit 1;; esac\n'
    assert print_with(PRINTS if has_sandbox else refuses + PRINTS).status == 0
    assert ("--no-sandbox" in Path("r.pdf").read_text()) != has_sandbox


@with_scripts
@pytest.mark.parametrize(
    ("script", "timeout", "cause"),
    [("echo out of memory; exit 1", 60, "out of memory"), ("exec sleep 60", 0.1, "did not finish")],
)
def test_a_browser_that_fails_leaves_the_earlier_file(print_with, monkeypatch, script, timeout, cause):
    monkeypatch.setattr(pdf, "TIMEOUT", timeout)
    refusal = print_with(script)
    assert refusal.status == 2 and cause in refusal.err and Path("r.pdf").read_text() == "earlier"
