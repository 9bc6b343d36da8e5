"""Watching a run from outside its process: the live page and MQTT.

The web server and the MQTT publisher read one view state, and `rig monitor` rebuilds such a state from the
broker. A viewer that cannot keep up skips ahead, and the run never waits for it. In a manual run, a setting
is checked here, recorded as a command, and judged again by the controller.
"""
