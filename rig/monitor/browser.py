"""Opening the live page for the user."""

import os
import subprocess
import sys
import threading
from functools import partial

from rig.monitor.access import Endpoint


def open_in_browser(endpoint: Endpoint) -> None:
    """From another process, so that a browser can neither hold up the run nor write into `--json`."""
    url = endpoint.url + (f"?token={endpoint.token}" if endpoint.token else "")
    launch = partial(
        subprocess.run,
        [sys.executable, "-c", "import webbrowser; webbrowser.open(input())"],
        input=url.encode(),
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"TERM": ""},  # or else a text browser takes over the terminal
        start_new_session=True,  # Ctrl-C is meant for the run
    )
    threading.Thread(target=launch, name="browser", daemon=True).start()
