"""Starts `rig` as a fork of a process that has loaded its libraries and kernels already.

That saves some two seconds of CPU for each process. A fork has its own session, streams, environment and
folder, takes real signals, and leaves through the interpreter's usual exit. POSIX only.
"""

import atexit
import gc
import importlib
import os
import runpy
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from multiprocessing.connection import Connection
from multiprocessing.reduction import recv_handle, send_handle
from pathlib import Path

# What a run of the roller rig imports only when it first needs it.
LATE_IMPORTS = (
    "rig.cli", "rig.bench.doctor", "rig.monitor.server", "rig.runs.copies", "rig.runs.experiment",
    "simulators.simulation",
)  # fmt: skip


class ForkServer:
    """Owns the loaded process, which is the parent of every fork."""

    def __init__(self):
        ours, theirs = socket.socketpair()
        with theirs:
            self._process = subprocess.Popen(
                [sys.executable, "-m", __name__, str(theirs.fileno())],
                cwd=Path(__file__).parents[2],
                stdin=subprocess.DEVNULL,
                pass_fds=[theirs.fileno()],
            )
        self._connection = Connection(ours.detach())

    def start(self, arguments, folder, streams):
        """`arguments` are Python's, from `-m` or `-c` on. `streams` are three file descriptors."""
        self._connection.send(("start", (arguments, folder, dict(os.environ))))
        for stream in streams:
            send_handle(self._connection, stream, self._process.pid)
        return Fork(self, self._connection.recv())

    def exit_status(self, pid):
        self._connection.send(("poll", pid))
        return self._connection.recv()

    def close(self):
        self._connection.close()
        self._process.wait(60)


class Fork:
    """The part of `subprocess.Popen` that the tests use."""

    def __init__(self, server, pid):
        self._server, self.pid, self.returncode = server, pid, None

    def poll(self):
        if self.returncode is None:
            self.returncode = self._server.exit_status(self.pid)
        return self.returncode

    def wait(self, timeout=60):
        deadline = time.monotonic() + timeout
        while self.poll() is None:
            assert time.monotonic() < deadline, f"the process did not end within {timeout} s"
            time.sleep(0.05)
        return self.returncode

    def send_signal(self, number):
        if self.returncode is None:  # until then the number cannot pass to another process
            os.kill(self.pid, number)

    def terminate(self):
        self.send_signal(signal.SIGTERM)

    def kill(self):
        self.send_signal(signal.SIGKILL)


def _load():
    from acquisition.plugins import load_plugin
    from rig.check.check_result import check_plan
    from rig.runs.plan_file import load_plan
    from rig.runs.simulated.simulation import Simulated
    from simulators.world import World

    for name in LATE_IMPORTS:
        importlib.import_module(name)
    plan = load_plan({"rig": "roller", "step": [{"set": {"speed": "600 rpm", "load": "3 kN"}}]})
    check_plan(plan)
    for estimator in plan.rig.make_estimators(plan.specimen, plan.rig.scope.channels):
        estimator.warm_up()
    scenario = Simulated().scenario(plan.rig, plan.specimen)
    for device in scenario.devices.values():
        load_plugin("simulators", device["driver"])
    World(scenario).close()


def _serve(connection):
    """Returns only in a fork, with what it is to run."""
    while True:
        try:
            command, argument = connection.recv()
        except EOFError:
            os._exit(0)
        if command == "poll":
            ended, status = os.waitpid(argument, os.WNOHANG)
            connection.send(os.waitstatus_to_exitcode(status) if ended else None)
            continue
        streams = [recv_handle(connection) for _ in range(3)]
        assert threading.active_count() == 1, "a fork would lack the other threads"
        if not (pid := os.fork()):
            return *argument, streams
        for stream in streams:
            os.close(stream)
        connection.send(pid)


def _take_over_streams(streams):
    for number, stream in enumerate(streams):
        os.dup2(stream, number)
        os.close(stream)
    if os.isatty(0):
        # The first terminal that a session's leader opens is the one whose loss hangs it up.
        os.close(os.open(os.ttyname(0), os.O_RDWR))
    # Opened anew, to be buffered by what they are connected to, whatever PYTHONUNBUFFERED says.
    options = {"encoding": "utf-8", "closefd": False}
    sys.stdin = sys.__stdin__ = os.fdopen(0, **options)
    sys.stdout = sys.__stdout__ = os.fdopen(1, "w", **options)
    sys.stderr = sys.__stderr__ = os.fdopen(2, "w", buffering=1, errors="backslashreplace", **options)


def _main():
    gc.disable()
    _load()
    gc.freeze()  # a search for garbage would make each fork copy the whole memory
    gc.enable()
    atexit.register(gc.freeze)
    with Connection(int(sys.argv[1])) as connection:
        (option, program, *arguments), folder, environment, streams = _serve(connection)
    os.setsid()  # Linux shares the processors out by session, so other tests cannot starve a controller
    with suppress(OSError):  # only a privileged user may raise that share
        Path("/proc/self/autogroup").write_text("-15")
    _take_over_streams(streams)
    os.chdir(folder)
    os.environ.clear()
    os.environ.update(environment)
    sys.argv = [option, *arguments]
    if option == "-m":
        runpy.run_module(program, run_name="__main__", alter_sys=True)
    else:
        exec(program, {"__name__": "__main__"})


if __name__ == "__main__":
    _main()
