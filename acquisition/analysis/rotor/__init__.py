"""Shaft motion from proximity probes. docs/rotor-analysis.md gives the signs and phases."""
