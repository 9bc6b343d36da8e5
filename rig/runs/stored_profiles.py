"""Keeps the tables of a plan's `profile` steps in its run folder, so that the run needs no other file.

Each is a `profile-CHECKSUM.npz` with `format` (1), `time_s`, each row's `line`, `controls`, `units`, and
`setpoints` in SI. The manifest lists it under `plan.profiles`, with the SHA-256 of the user's file and of the
numbers.
"""

import io
import threading
import zipfile
import zlib
from collections.abc import Iterable, Mapping
from concurrent.futures import Future
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from acquisition.errors import InputError
from acquisition.recording import Run
from acquisition.recording.disk import write_whole
from rig.control.plans.profile import Profile
from rig.control.plans.setpoint_table import SetpointTable
from rig.settings.files import inside
from rig.settings.scope import Scope

FORMAT = 1


def pack_profiles(tables: Iterable[SetpointTable]) -> dict[str, bytes]:
    """The files to store, by name."""
    files = {}
    for table in tables:
        content = io.BytesIO()
        np.savez_compressed(
            content,
            format=FORMAT,
            time_s=table.times,
            line=table.lines,
            controls=list(table.values),
            units=[table.units[name] for name in table.values],
            setpoints=list(table.values.values()),
        )
        files[table.stored_name] = content.getvalue()
    return files


def store_packed(files: Mapping[str, bytes], folder: Path) -> None:
    for name, content in files.items():
        write_whole(folder / name, content)


def store_profiles(tables: Iterable[SetpointTable], folder: Path) -> None:
    store_packed(pack_profiles(tables), folder)


def recorded_profiles(run: Run) -> dict[str, SetpointTable]:
    """By the key of the steps that read them."""
    return {entry["step"]: _load(run.path, entry) for entry in run.manifest["plan"].get("profiles", ())}


def _load(folder: Path, entry: Mapping[str, Any]) -> SetpointTable:
    path = Path(folder, Path(entry["stored"]).name)
    with suppress(OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile, zlib.error):
        with path.open("rb") as file, np.load(file) as stored:
            version, controls = stored["format"].item(), stored["controls"].tolist()
            values = dict(zip(controls, stored["setpoints"], strict=True))
            units = dict(zip(controls, stored["units"].tolist(), strict=True))
            table = SetpointTable(
                entry["file"], entry["file_sha256"], stored["time_s"], values, units, stored["line"]
            )
        if version == FORMAT and table.sha256 == entry["sha256"]:
            return table
    raise InputError(
        f"{path}, the run's copy of {entry['file']}, is missing, damaged or from a newer triborig: "
        "restore it from a backup or from another run of that table"
    )


class ProfileLoader:
    """Reads and stores the tables that a plan function asks for while the rig runs.

    On the wall clock it does so in a thread, since the function shares its own with the limits. A file is
    read again only if it has changed.
    """

    def __init__(self, plan_folder: Path | None, run_folder: Path, *, in_thread: bool) -> None:
        self._plan_folder, self._run_folder, self._in_thread = plan_folder or Path(), run_folder, in_thread
        self._last: dict[str, tuple[object, Future[Profile]]] = {}

    def __call__(self, table: Mapping[str, Any], scope: Scope) -> Future[Profile]:
        version: object = object()
        with suppress(OSError, ValueError):
            status = (self._plan_folder / table["file"]).stat()
            version = status.st_mtime_ns, status.st_size
        if (last := self._last.get(repr(table))) and last[0] == version:
            return last[1]
        loading: Future[Profile] = Future()
        self._last[repr(table)] = version, loading
        arguments = (table, replace(scope, folder=self._plan_folder, profiles={}), loading)
        if self._in_thread:
            threading.Thread(target=self._load, args=arguments, name="profile", daemon=True).start()
        else:
            self._load(*arguments)
        return loading

    def _load(self, table: Mapping[str, Any], scope: Scope, loading: Future[Profile]) -> None:
        try:
            with inside(Profile.key):
                profile = Profile.parse(table, scope)
            store_profiles([profile.table], self._run_folder)
        except Exception as error:  # the plan function gets it
            loading.set_exception(error)
        else:
            loading.set_result(profile)
