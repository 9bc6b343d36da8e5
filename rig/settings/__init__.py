"""Rig, bearing, oil and plan files: TOML in, validated SI out."""
