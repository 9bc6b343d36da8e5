"""The manual's examples are run as they stand, page by page, from an empty folder.

A `console` block needs hardware or the user's own files, so only its commands and options are looked up.
"""

import re
import shlex

import pytest
import typer

from acquisition.units import to_si
from docs.tools import pages, reference
from docs.tools.examples import LANGUAGES, command_lines, run_examples
from docs.tools.pages import DOCS, ROOT, blocks, name_of
from docs.tools.reference.quantities import QUANTITIES, typed
from rig.cli import app

MANUAL = pages.manual()
PAGES = [ROOT / "README.md", *MANUAL]


def each(chosen):
    return pytest.mark.parametrize("page", chosen, ids=name_of)


@each([page for page in MANUAL if blocks(page, LANGUAGES)])
def test_examples_run(page, cli):
    def rig(arguments):
        done = cli(*arguments)
        return done.status, done.out + done.err

    run_examples(page, rig)


@each([page for page in MANUAL if blocks(page, "console")])
def test_commands_that_cannot_run_here_exist_with_their_options(page):
    for _, text in blocks(page, "console"):
        commands = re.findall(r"(?m)^(?:\$ )?rig (.*)", text.replace("\\\n", " "))
        for words in (shlex.split(line, comments=True) for line in command_lines("\n".join(commands))):
            command = typer.main.get_command(app)
            while hasattr(command, "commands") and words and not words[0].startswith("--"):
                command = command.commands[words.pop(0)]
            known = {name for option in command.params for name in option.opts + option.secondary_opts}
            assert {word for word in words if word.startswith("--")} <= known | {"--help"}


@each(PAGES)
def test_links_lead_somewhere(page):
    broken = [
        f"{target.name}#{anchor}"
        for target, anchor in set(pages.links(page))
        if not target.exists() or (anchor and anchor not in pages.anchors(target))
    ]
    assert broken == []


@each(PAGES)
def test_source_files_that_are_named_exist(page):
    packages = "acquisition|benchmarks|config|docs|drivers|models|rig|simulators"
    named = re.findall(rf"`((?:{packages})/[\w/.-]*)`", page.read_text("utf-8"))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_navigation_lists_every_page():
    navigation = (ROOT / "mkdocs.yml").read_text("utf-8").partition("\nnav:")[2]
    assert sorted(re.findall(r"([\w/-]+)\.md$", navigation, re.MULTILINE)) == sorted(map(name_of, MANUAL))


@each([page for page in MANUAL if page.parent.name in ("tutorials", "how-to")])
def test_a_task_shows_a_picture_that_can_be_made_again(page):
    assert pages.pictures(page)
    for file, declaration in pages.pictures(page):
        assert file.exists(), f"Make it with: python -m docs.tools.pictures {name_of(page)}"
        assert declaration or file.suffix == ".svg", f"{file.name} needs a <!-- picture: … --> above it"


def test_no_picture_is_unused():
    shown = {file for page in PAGES for file, _ in pages.pictures(page)}
    assert [
        file.name for file in DOCS.rglob("*") if file.suffix in (".png", ".svg") and file not in shown
    ] == []


def test_the_generated_pages_are_complete_and_up_to_date():
    generated = reference.generate()
    assert [what for page in generated for what in page.lacking] == [], (
        "these need a docstring or a help text"
    )
    stale = [page.path.name for page in generated if page.path.read_text("utf-8") != page.text]
    assert stale == [], "write them again with: python -m docs.tools.reference"


@pytest.mark.parametrize("unit", QUANTITIES)
def test_a_quantity_on_those_pages_can_be_typed_as_it_stands(unit):
    example = to_si(QUANTITIES[unit].example, unit)
    for value in (0.0, example, example / 7000, example * 9000):
        assert to_si(typed(value, unit), unit) == pytest.approx(value, rel=1e-5, abs=1e-3 * (unit == "K"))
