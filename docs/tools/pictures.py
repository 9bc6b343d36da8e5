"""Makes the manual's pictures again: `python -m docs.tools.pictures [PAGE…]`.

A page is named as `calibrate`, as `how-to/calibrate` or by its path. docs/tools/declaration.py says how a
page declares a picture.
"""

import io
import re
import shutil
import subprocess
import sys
import time
from collections.abc import Iterator
from contextlib import chdir, contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image
from playwright.sync_api import Page, sync_playwright

from docs.tools import pages, terminal
from docs.tools.declaration import Declaration
from docs.tools.examples import ExampleError, arguments_of, run_examples
from docs.tools.operations import OPERATIONS
from rig.options.common import Status

WIDTH = HEIGHT = 1100  # px
MOST_BYTES = 200_000
_MARGIN = 12  # px
_PATIENCE = 180  # s
_ALL_DRAWN = """part => [...part.querySelectorAll(".plot")].every(
    plot => plot.hasChildNodes() || plot.closest("details:not([open])"))"""


class Commands:
    """Runs one page's commands, and remembers what each has printed."""

    def __init__(self) -> None:
        self._printed: dict[tuple[str, ...], str] = {}

    def run(self, arguments: list[str]) -> tuple[int, str]:
        status, output = terminal.run_in_terminal(arguments)
        self._printed.setdefault(tuple(arguments), output)
        return status, output

    def output_of(self, line: str) -> str:
        arguments = arguments_of(line)
        earlier = self._printed.get(tuple(arguments))
        status, output = self.run(arguments)
        if status == Status.BAD_INPUT and earlier is not None:
            return earlier  # an example has run this command, and the command does not overwrite its result
        if "Traceback" in output or (status == Status.BAD_INPUT and "# exit status 2" not in line):
            raise ExampleError(f"{line}\nended with exit status {status}:\n{output}")
        return output


def make_pictures(page: Path) -> None:
    declared = [(file, Declaration.parse(text)) for file, text in pages.pictures(page) if text]
    with TemporaryDirectory() as folder, chdir(folder):
        commands = Commands()
        run_examples(page, commands.run)
        for file, declaration in declared:
            for line in declaration.commands:
                commands.output_of(line)
            save(take(declaration, commands), file)
            print(f"{file.name}: {file.stat().st_size / 1000:.0f} kB")


def take(declaration: Declaration, commands: Commands) -> bytes:
    subject = declaration.subject
    if declaration.kind == "terminal":
        output = commands.output_of(subject)
        for path, shown in _local_paths():
            output = output.replace(path, shown)
        with browser() as tab:
            tab.set_content(terminal.as_html(subject.partition(" # ")[0], output, declaration.lines))
            return tab.locator("pre").screenshot()
    if declaration.kind == "live":
        return _live_page(subject, declaration.after, declaration.operate)
    file = Path(subject, "report.html") if declaration.kind == "report" else Path(subject)
    if not file.is_file():
        raise ExampleError(f"The commands did not make {file}.")
    return _html_file(file, declaration.section)


@contextmanager
def browser() -> Iterator[Page]:
    if (chromium := shutil.which("chromium")) is None:
        sys.exit("The pictures need chromium. Install it with your system's package manager.")
    with sync_playwright() as playwright:
        launched = playwright.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-lcd-text"]
        )
        tab = launched.new_page(viewport={"width": WIDTH, "height": HEIGHT})
        tab.set_default_timeout(1000 * _PATIENCE)
        yield tab
        launched.close()


def _html_file(file: Path, heading: str) -> bytes:
    with browser() as tab:
        tab.goto(file.resolve().as_uri())
        part = tab.locator("body")
        if heading:
            sections = tab.locator("section:has(> h2, > h3)")
            headings = sections.locator("> h2, > h3").all_text_contents()
            found = [index for index, text in enumerate(headings) if text.startswith(heading)]
            if not found:
                raise ExampleError(f"No heading of {file} starts with {heading!r}. It has: {headings}")
            # The first page repeats some headings above a short result, without the plots.
            with_plots = [index for index in found if sections.nth(index).locator(".plot").count()]
            part = sections.nth((with_plots or found)[0])
            part.evaluate("part => part.closest('details')?.setAttribute('open', '')")
        tab.wait_for_function(_ALL_DRAWN, arg=part.element_handle())
        _hide_local_paths(tab)
        box = part.bounding_box()
        assert box is not None
        top = max(box["y"] - _MARGIN, 0)
        height = min(box["height"] + 2 * _MARGIN, HEIGHT)
        return tab.screenshot(full_page=True, clip={"x": 0, "y": top, "width": WIDTH, "height": height})


def _live_page(line: str, seconds: float, operation: str) -> bytes:
    arguments = arguments_of(line)
    with TemporaryDirectory(dir=".") as folder:
        added = ["--web", "127.0.0.1:0"] + ["--no-browser"] * (arguments[0] == "demo")
        if arguments[0] in ("demo", "run", "manual", "record") and "--out" not in arguments:
            added += ["--out", str(Path(folder, "run"))]
        log = Path(folder, "output.txt")
        with log.open("w") as output:
            # Linux shares the processors out by session, so the browser cannot starve the controller.
            process = subprocess.Popen(
                [*terminal.RIG, *arguments, *added],
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=output,
                start_new_session=True,
            )
        try:
            address = _address_in(log, process)
            moment = time.monotonic() + seconds
            time.sleep(max(seconds - 8, 0))  # the page gets the history when it opens
            with browser() as tab:
                if process.poll() is not None:
                    raise ExampleError(f"{line}\nended before the picture:\n{log.read_text('utf-8')}")
                tab.goto(address)
                if operation:
                    return OPERATIONS[operation](tab).screenshot()
                tab.wait_for_timeout(1000 * max(moment - time.monotonic(), 3))
                _hide_local_paths(tab)
                height = min(tab.evaluate("document.documentElement.offsetHeight"), HEIGHT)
                return tab.screenshot(clip={"x": 0, "y": 0, "width": WIDTH, "height": height})
        finally:
            process.kill()
            process.wait()


def _address_in(log: Path, process: subprocess.Popen[bytes]) -> str:
    """A manual run prints a second address, with the operator's token."""
    deadline = time.monotonic() + _PATIENCE
    while not (printed := re.findall(r"(http://127\.0\.0\.1:\S+)\s", log.read_text("utf-8"))):
        if process.poll() is not None or time.monotonic() > deadline:
            raise ExampleError(f"The command served no live page:\n{log.read_text('utf-8')}")
        time.sleep(0.2)
    return str(printed[-1])


def _local_paths() -> list[tuple[str, str]]:
    """The folders of this computer, and what a picture shows in their place."""
    here = Path.cwd()
    return [
        (here.as_uri() + "/", ""),
        (f"{here}/", ""),
        (str(here), "."),
        (f"{pages.ROOT}/", ""),
        (f"{Path.home()}/", "~/"),
    ]


def _hide_local_paths(tab: Page) -> None:
    script = """paths => {
        const texts = document.createTreeWalker(document.body, NodeFilter.SHOW_TEXT);
        while (texts.nextNode())
            for (const [path, shown] of paths)
                if (texts.currentNode.data.includes(path))
                    texts.currentNode.data = texts.currentNode.data.replaceAll(path, shown);
    }"""
    tab.evaluate(script, [list(pair) for pair in _local_paths()])


def save(screenshot: bytes, file: Path) -> None:
    image = Image.open(io.BytesIO(screenshot)).convert("RGB")
    for colours in (256, 64, 16):
        reduced = io.BytesIO()
        image.quantize(colours, Image.Quantize.FASTOCTREE).save(reduced, "png", optimize=True)
        if reduced.tell() <= MOST_BYTES:
            file.parent.mkdir(exist_ok=True)
            file.write_bytes(reduced.getvalue())
            return
    raise ExampleError(f"{file.name} would be larger than {MOST_BYTES // 1000} kB. Show a smaller part.")


def find_page(name: str) -> Path:
    for page in pages.manual():
        if page.with_suffix("").as_posix().endswith("/" + name.removesuffix(".md").lstrip("/")) and _declares(
            page
        ):
            return page
    sys.exit(f"No page named {name} declares a picture.")


def _declares(page: Path) -> bool:
    return any(text for _, text in pages.pictures(page))


def main(names: list[str]) -> int:
    failed = False
    for page in [find_page(name) for name in names] or filter(_declares, pages.manual()):
        try:
            make_pictures(page)
        except ExampleError as error:
            print(f"{pages.name_of(page)}: {error}", file=sys.stderr)
            failed = True
    return int(failed)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
