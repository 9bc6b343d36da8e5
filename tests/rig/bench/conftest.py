import os
from contextlib import closing
from pathlib import Path

import pytest

from tests.rig.fork_server import ForkServer


@pytest.fixture(scope="session")
def fork_server():
    """Each worker that uses it pays for its loading, so its tests belong in an xdist_group."""
    with closing(ForkServer()) as server:
        yield server


@pytest.fixture
def fork(fork_server, tmp_path):
    """Like `spawn`, but sooner under way. Streams are file descriptors. A `script` runs in place of `rig`."""
    started = []

    def start(*arguments, script=None, **streams):
        program = ("-m", "rig") if script is None else ("-c", script)
        with Path(os.devnull).open("rb") as null, (tmp_path / f"fork-{len(started)}.txt").open("w") as log:
            usual = {"stdin": null.fileno(), "stdout": log.fileno(), "stderr": log.fileno()}
            started.append(
                fork_server.start([*program, *map(str, arguments)], tmp_path, (usual | streams).values())
            )
        started[-1].log = Path(log.name)
        return started[-1]

    yield start
    for process in started:
        process.kill()
        process.wait()
