"""The record of a run: writing it and reading it back. docs/run-format.md defines what is stored."""

from acquisition.recording.folder import check_free, store_results
from acquisition.recording.recorder import Recorder
from acquisition.recording.run import Run, open_run
from acquisition.recording.series import Gap, Series

__all__ = ["Gap", "Recorder", "Run", "Series", "check_free", "open_run", "store_results"]
