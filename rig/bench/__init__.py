"""The I/O of a live run: instruments on one side, the controller and the record on the other."""
