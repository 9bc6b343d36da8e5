"""Runs on an MQTT broker. docs/reference/mqtt.md is the contract."""
