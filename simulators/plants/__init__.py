"""The physics of each bench, with true parameters that the controller cannot see."""
