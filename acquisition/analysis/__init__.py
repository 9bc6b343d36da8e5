"""Signals in, results out. Simulators may not import this package."""
