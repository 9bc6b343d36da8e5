"""Stand-ins for every instrument, answering at the wire from one simulated plant."""
