"""Prints a report through an installed Chrome, Chromium or Edge.

The browser runs without a window, with a temporary profile and with no name resolution. Its sandbox is
switched off only for the user root, or if the sandbox cannot start.
"""

import os
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path

from acquisition.errors import InputError

BROWSER_VARIABLE = "RIG_BROWSER"
TIMEOUT = 180.0  # s
_BY_HAND = "Or write the report as .html, open it in any browser and print it to a PDF there"
_COMMANDS = (
    "google-chrome", "google-chrome-stable", "chromium", "chromium-browser", "microsoft-edge",
    "microsoft-edge-stable", "chrome", "msedge",
)  # fmt: skip
_ON_WINDOWS = (
    "Google/Chrome/Application/chrome.exe",
    "Microsoft/Edge/Application/msedge.exe",
    "Chromium/Application/chrome.exe",
)
_ON_MACOS = ("Google Chrome", "Chromium", "Microsoft Edge")
_ON_LINUX = ("/opt/google/chrome/chrome", "/opt/microsoft/msedge/msedge", "/snap/bin/chromium")
_OPTIONS = (
    "--headless",
    "--disable-gpu",
    "--no-first-run",
    "--disable-extensions",
    # The page itself fetches nothing. These keep the browser from calling its maker.
    "--disable-background-networking",
    "--disable-component-update",
    "--no-proxy-server",
    "--host-resolver-rules=MAP * ~NOTFOUND",
    # A new profile would otherwise ask for the key ring's password.
    "--password-store=basic",
    "--use-mock-keychain",
    "--window-size=820,1100",  # near the paper's width, so that the plots' letters keep their size
    "--virtual-time-budget=10000",  # the page's timers run out before it is printed
    "--no-pdf-header-footer",
)


def find_browser() -> str:
    if named := os.environ.get(BROWSER_VARIABLE):
        if found := shutil.which(named):
            return found
        raise InputError(
            f"{BROWSER_VARIABLE} is {named!r}, which is no program: set it to the path of Chrome, Chromium "
            "or Edge, or unset it"
        )
    for place in (*_COMMANDS, *_usual_places()):
        if found := shutil.which(place):
            return found
    raise InputError(
        "a PDF is printed by Chrome, Chromium or Edge, and none was found. Install one, or set "
        f"{BROWSER_VARIABLE} to its path. {_BY_HAND}"
    )


def _usual_places() -> Iterator[str]:
    if sys.platform == "win32":
        roots = filter(None, map(os.environ.get, ("PROGRAMFILES", "PROGRAMFILES(X86)", "LOCALAPPDATA")))
        yield from (str(Path(root, program)) for root in roots for program in _ON_WINDOWS)
    elif sys.platform == "darwin":
        for root in (Path("/Applications"), Path.home() / "Applications"):
            yield from (str(root / f"{name}.app/Contents/MacOS/{name}") for name in _ON_MACOS)
    else:
        yield from _ON_LINUX


def write_pdf(path: Path, write_html: Callable[[Path], None]) -> None:
    """An earlier file at `path` is replaced only by a whole PDF."""
    browser = find_browser()
    # Beside the PDF, since a browser from a snap package cannot see the system's temporary folder.
    with tempfile.TemporaryDirectory(prefix="printing-", dir=path.parent, ignore_cleanup_errors=True) as name:
        folder = Path(name).absolute()
        page, printed = folder / "report.html", folder / "report.pdf"
        write_html(page)
        command = [browser, *_OPTIONS, f"--user-data-dir={folder / 'profile'}", f"--print-to-pdf={printed}"]
        unconfined = [*command, "--no-sandbox", page.as_uri()]
        is_root = sys.platform != "win32" and os.geteuid() == 0  # for whom the sandbox never starts
        log = _run(unconfined if is_root else [*command, page.as_uri()], folder)
        if not (is_root or _is_whole(printed)) and "sandbox" in log.lower():
            log = _run(unconfined, folder)
        if not _is_whole(printed):
            last_line = (log.strip().splitlines() or ["it gave no reason"])[-1][:300]
            raise InputError(
                f"{browser} printed no PDF ({last_line}). Name another browser with {BROWSER_VARIABLE}. "
                f"{_BY_HAND}"
            )
        printed.replace(path)


def _run(command: list[str], folder: Path) -> str:
    """Returns what the browser said. That goes to a file, since its child processes may hold a pipe open."""
    log = folder / "browser.log"
    with log.open("wb") as output:
        try:
            subprocess.run(
                command, stdin=subprocess.DEVNULL, stdout=output, stderr=output, timeout=TIMEOUT, check=False
            )
        except subprocess.TimeoutExpired:
            raise InputError(f"{command[0]} did not finish the PDF in {TIMEOUT:g} s. {_BY_HAND}") from None
        except OSError as error:
            raise InputError(f"cannot start {command[0]}: {error.strerror}. {_BY_HAND}") from None
    return log.read_text(encoding="utf-8", errors="replace")


def _is_whole(pdf: Path) -> bool:
    return pdf.is_file() and pdf.read_bytes().rstrip().endswith(b"%%EOF")
