"""Puts simulators behind a rig file.

This is not part of `rig.bench`, because it needs the loaded rig file and its plug-ins.
"""
