"""What each specimen has been through: a folder for each serial number, with a file for each run.

A file is named by its run's id, so no run counts twice and two rigs never write the same one.

Each file is JSON with `format` (`triborig-ledger`), `format_version` (1), the `serial`, the run's `id`,
`started_utc` and `folder`, and what the run `used`. It is written before anything moves, and finished when
the run ends. After a crash, it is finished from the record. Simulated runs and replays add nothing.
"""

import hashlib
import math
import os
import re
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryFile
from typing import Any

from platformdirs import user_data_path

from acquisition.errors import InputError
from acquisition.recording import Run, open_run
from acquisition.recording.checksummed_json import read_document, write_document
from rig.control.safety.caveats import is_wholly_simulated
from rig.runs.specimen_run import run_of

LIFE_CHANNELS = ("life_used_basic", "life_used")
REGIME_CHANNELS = ("time_boundary", "time_mixed", "time_full_film")

_VARIABLE = "RIG_DATA_DIR"
_FORMAT = {"format": "triborig-ledger", "format_version": 1}
_TAIL = 30.0  # s; looked at first, since a record can be weeks long


@dataclass
class History:
    used: dict[str, float]  # by channel
    runs: list[dict[str, str]] = field(default_factory=list)
    problems: list[str] = field(default_factory=list)  # each is a run that `used` lacks


class Ledger:
    """Owns the folder that lists the runs of one serial number, and sums up what they used of its life."""

    def __init__(self, serial: str) -> None:
        self.serial = serial
        # The words are for people. The digest keeps serials apart, also where file names ignore case.
        words = re.sub(r"[^a-z0-9]+", "-", serial.lower())[:40].strip("-")
        digest = hashlib.sha256(serial.encode("utf-8", "backslashreplace")).hexdigest()[:16]
        data = Path(os.environ.get(_VARIABLE) or user_data_path("triborig", appauthor=False))
        self.folder = data / "specimens" / f"{words or 'serial'}-{digest}"

    def check_writable(self) -> None:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=self.folder).close()
        except OSError as error:
            raise InputError(
                f"the ledger in {self.folder} cannot be written ({error.strerror}): "
                f"set {_VARIABLE} to a folder that can"
            ) from None

    def enter(self, folder: Path, specimen: str | None = None) -> None:
        """Name a run whose record has just been made, before anything moves.

        `specimen` is the name that this serial has in a run with several specimens.
        """
        run = open_run(folder)
        if is_wholly_simulated(run.manifest) or "replay" in run.manifest:
            return
        entry = {key: run.manifest[key] for key in ("id", "started_utc")}
        if specimen is not None:
            entry["specimen"] = specimen
        self.folder.mkdir(parents=True, exist_ok=True)
        write_document(
            self.folder / f"{entry['id']}.json",
            {**_FORMAT, "serial": self.serial, **entry, "folder": str(run.path), "used": None},
        )

    def entries(self, problems: list[str]) -> dict[Path, dict[str, Any]]:
        """Oldest first. A damaged one is added to `problems` instead."""
        found = {}
        for path in sorted(self.folder.glob("*.json")):
            if (entry := read_document(path, problems)) is None:
                continue
            if any(entry.get(key) != value for key, value in _FORMAT.items()):
                raise InputError(f"{path} is not a ledger entry that this triborig can read: upgrade it")
            found[entry["id"]] = path, entry
        return dict(sorted(found.values(), key=lambda each: each[1]["started_utc"]))

    def history(self) -> History:
        """An unfinished entry is read from its record, and finished if that run has ended."""
        history = History(dict.fromkeys(LIFE_CHANNELS + REGIME_CHANNELS, 0.0))
        for path, entry in self.entries(history.problems).items():
            try:
                used = _finish(path, entry) if entry["used"] is None else entry["used"]
            except (InputError, OSError) as error:
                history.problems.append(
                    f"the run in {entry['folder']} is not counted ({error}): put it back, or delete {path}"
                )
                continue
            history.runs.append({key: entry[key] for key in ("id", "started_utc", "folder")})
            for name in history.used:
                history.used[name] += used.get(name, 0.0)
        return history


def used_before(run: Run) -> Mapping[str, float]:
    """By channel, as the ledger had it when the run began."""
    before: Mapping[str, float] = run.manifest.get("specimen", {}).get("used_before", {})
    return before


def used_by(run: Run) -> dict[str, float]:
    return {
        name: max(_last(run, name) - used_before(run).get(name, 0.0), 0.0)
        for name in LIFE_CHANNELS + REGIME_CHANNELS
        if name in run
    }


def _finish(path: Path, entry: dict[str, Any]) -> dict[str, float]:
    run = open_run(entry["folder"])
    if run.manifest["id"] != entry["id"]:
        raise InputError("another run is there now")
    used = used_by(run_of(run, entry.get("specimen")))
    if run.status != "running":
        with suppress(OSError):  # it is then read from the record again
            write_document(path, entry | {"used": used})
    return used


def _last(run: Run, name: str) -> float:
    for start in (run.duration - _TAIL, None):
        if len(values := run.read(name, start).values):
            return float(values[-1])
    return -math.inf
