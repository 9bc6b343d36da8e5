"""The I/O of a live run: instruments on one side, the controller and the record on the other.

There is no queue between an instrument and the limits. Each blocking library has one thread for each link.
Estimators are warmed up before the instruments open, so that nothing is compiled or imported while the shaft
turns.
"""
