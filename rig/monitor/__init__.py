"""Watching a run from outside its process: the live page and MQTT."""
