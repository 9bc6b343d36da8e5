"""Lateral vibration of a rotor. Positive speed turns x towards y, and gravity acts along −y."""
