"""The `rig` command. Each command imports what it needs when it runs, so that `--help` stays quick."""

import atexit
import gc
import sys
from typing import Annotated

import typer

from acquisition.errors import DeviceError, InputError
from rig.cli import (
    bench_commands,
    demo_command,
    export_command,
    import_command,
    list_command,
    manual_command,
    monitor_commands,
    note_command,
    replay_command,
    report_command,
    run_commands,
)
from rig.cli import info_command as record_commands
from rig.cli.mounted import mounted_app
from rig.options.common import Status, new_app

app = new_app("Run bearing test rigs, watch the lubrication regime live, and replay runs without hardware.")
app.add_typer(demo_command.app)
for commands in (run_commands, monitor_commands, bench_commands, record_commands, report_command):
    app.add_typer(commands.app)
app.add_typer(list_command.app)
app.add_typer(note_command.app)
app.add_typer(manual_command.app)
app.add_typer(replay_command.app)
app.add_typer(import_command.app)
app.add_typer(export_command.app)
model = mounted_app("model_commands", "Use the models as calculators.")
app.add_typer(model, name="model")
app.add_typer(
    mounted_app("analyze_commands", "Analyse recorded runs and other programs' files."), name="analyze"
)


@model.callback()
def _spare_the_collector(context: typer.Context) -> None:
    # A calculator spends its short life importing. Searching all those modules for garbage, over and over
    # and once more at exit, would add half as much again.
    gc.disable()
    context.call_on_close(gc.enable)
    context.call_on_close(gc.freeze)


def _show_version(asked: bool) -> None:
    if asked:
        import rig

        print(f"triborig {rig.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version.")
    ] = False,
) -> None:
    pass


def main() -> None:
    # Otherwise Python searches every library for garbage on its way out, for half a second after a run.
    atexit.register(gc.freeze)
    for stream in (sys.stdout, sys.stderr):
        # A console or pipe with a narrow code page must not end a run over a λ.
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="rig")
    except InputError as error:
        _fail(error, Status.BAD_INPUT)
    except DeviceError as error:
        _fail(error, Status.STOPPED)
    except OSError as error:
        _fail(f"{error.filename}: {error.strerror}" if error.filename else error, Status.BAD_INPUT)


def _fail(message: object, status: Status) -> None:
    from rig.reports.terminal import tell

    tell(f"rig: {message}")
    sys.exit(status)
