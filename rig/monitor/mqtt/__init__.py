"""Runs on an MQTT broker. docs/mqtt.md is the contract."""
