"""A run from its files to its report, and what is done with runs afterwards.

- `experiment.py` starts the simulators if they are wanted, then the viewers and the engine, and evaluates the
  run afterwards.
- `read_only.py` and `manual.py` are the plans behind `rig record` and `rig manual`. Each has one step. Under
  `rig record`, the engine arms no instrument.
- `analysing.py`, `expectations/` and `run_report.py` work from the record alone.
- `replays/` puts the recorded stream through a new `Observer`, or through a playback plant and the real
  drivers.
- `inputs.py` chooses the columns for `rig analyze`, which runs the same analyses on any run or file.
"""
