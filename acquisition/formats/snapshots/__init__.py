"""A folder of short records of vibration, one to a file, as runs to failure are published.

Each file is one snapshot. All files count as one operating point, so a test whose speed or load was changed
needs a folder for each part. The IMS set states 20 kHz, but its fault lines fit 20 480 Hz. FEMTO's snapshots
cover at most three turns, which is too few to name a damaged part.
"""
