"""Shaft motion from proximity probes.

docs/background/measurement-methods.md gives the signs and phases.
"""
