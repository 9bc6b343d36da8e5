"""Every decision of a run. Nothing here does I/O or reads a clock.

A plan is a coroutine that the controller steps by hand. A timed step counts its time with a `StepTimer`,
which carries the rest of a tick over to the next step, and lets `rig continue` start part-way. An estimator
that must outlive a trip yields `checkpoint` events, and the continuing run hands the last one to its
`resume`.

In lockstep, estimators run in line. Constants, pairs and formulas always do.
"""
