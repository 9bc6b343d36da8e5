"""The record of a run: writing it and reading it back. See docs/reference/run-format.md."""

import importlib
from typing import TYPE_CHECKING, Any

from acquisition.recording.folder import check_free, store_results

if TYPE_CHECKING:
    from acquisition.recording.recorder import Recorder
    from acquisition.recording.run import Run, open_run
    from acquisition.recording.series import Gap, Series

__all__ = ["Gap", "Recorder", "Run", "Series", "check_free", "open_run", "store_results"]

# Loaded on first use, so that listing runs waits for neither NumPy nor npTDMS.
_HOMES = {"Gap": "series", "Recorder": "recorder", "Run": "run", "Series": "series", "open_run": "run"}

if not TYPE_CHECKING:  # or mypy would accept any name from this package

    def __getattr__(name: str) -> Any:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)
