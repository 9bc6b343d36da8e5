"""A shaft's motion: measured by proximity probes, and predicted by the model (`response`, `prediction`).

A station is one pair of probes. Its samples take this path:

- `settings.py` describes the station, from the rig file or from a command's options.
- `live.py` collects the blocks of the probes and the keyphasor until an analysis window is due.
- `acquisition/analysis/rotor/orbit.py` subtracts the runout and measures the window.
- After the run, `analysis.py` stores the extremes of those readings.
- For the report and `rig analyze orbit`, `orbit_record.py` measures the recorded samples again.
- `sections.py` puts the windows into words and charts.
"""
