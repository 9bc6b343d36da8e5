"""Derived channels. Like the supervisor they do no I/O and read no clock."""
