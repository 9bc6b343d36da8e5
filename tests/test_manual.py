"""The manual's examples are run as they stand, page by page, from an empty folder."""

import re
import shlex
from pathlib import Path

import pytest

from rig.plans.plan import load_plan

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    return re.findall(r"^```(sh|python|toml)\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


@pytest.mark.parametrize(
    "page",
    [ROOT / "docs" / f"{name}.md" for name in ("first-experiment", "plans", "python")],
    ids=lambda page: page.stem,
)
def test_examples_run(page, cli):
    assert examples(page)
    for language, text in examples(page):
        if language == "python":
            exec(text, {})
        elif language == "toml" and "[[step]]" in text:
            Path("plan.toml").write_text(text, "utf-8")
            assert load_plan("plan.toml").steps
        elif language == "sh":
            for line in text.splitlines():
                done = cli(*shlex.split(line, comments=True)[1:])
                assert done.status == 0, f"{line}\n{done.err}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text("utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
