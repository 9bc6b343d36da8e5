"""Every transition of 60 simulated ramps, each with a signal of its own size and form, against the truth.

Each ramp is scored twice: whole, and as if it had ended at a random lower speed, where a transition often
lies just below or above the end.

The method was developed on seeds below 1100. Once it is changed in the light of the seeds here, they are
development seeds too: move `SEEDS` to new ones, and quote their counts in docs/validation.md.
"""

import re
from collections import Counter

import numpy as np
import pytest

from acquisition.analysis.saw.roller_passes import RollerPasses
from rig.measurements.regime.saw_ramp import measure_passes
from tests.rig.saw_ramps import ramp, varied, varied_form
from tests.simulators.roller_rig import RPM

SEEDS = range(2000, 2060)
OILS = ("vg22", "vg46", "vg100")
# For λ = 1 and λ = 3. A verdict that is not listed, such as a false bound, must not occur.
WHOLE = {
    "within 15 %": (36, 35),
    "wrong by more": (14, 5),
    "true upper bound": (10, 0),
    "true lower bound": (0, 1),
    "did not happen, not reported": (0, 19),
    "worst error in %": (45, 23),
    "measured within two uncertainties": (49, 38),
}
CUT_SHORT = {
    "within 15 %": (18, 13),
    "wrong by more": (4, 0),
    "true upper bound": (9, 0),
    "true lower bound": (6, 3),
    "unresolved, no bound": (9, 0),
    "did not happen, not reported": (14, 44),
    "worst error in %": (33, 11),
    "measured within two uncertainties": (22, 13),
}


def verdict(true, found):
    """`true` is None if the transition did not happen on the ramp."""
    below, above = (re.search(rf"{words} (\d+) rpm", found.reason or "") for words in ("below", "reached by"))
    if true is None:
        return "did not happen, but reported" if found.speed or below else "did not happen, not reported"
    if found.speed:
        return "within 15 %" if abs(found.speed / true - 1) <= 0.15 else "wrong by more"
    if below:
        return "true upper bound" if true < float(below[1]) * RPM else "false upper bound"
    if above and true > float(above[1]) * RPM:
        return "true lower bound"
    return "wrongly not reached" if found.reason.startswith("not reached") else "unresolved, no bound"


def transitions(ramped, end):
    """For λ = 1 and λ = 3, the true speed and what is measured, if the ramp ends at this speed."""
    kept = ramped.passes.speed < end
    measured = measure_passes(RollerPasses(*(column[kept] for column in ramped.passes)))
    true_speeds = [true if true and true < end else None for true in ramped.true_speeds]
    return list(zip(true_speeds, (measured.mixed, measured.full_film), strict=True))


def score(title, ramps):
    """Prints and returns the counts, for λ = 1 and for λ = 3."""
    columns = []
    print(f"\n{title}")
    for level, pairs in zip((1, 3), zip(*ramps, strict=True), strict=True):
        counts = Counter(verdict(true, found) for true, found in pairs)
        measured = [(true, found) for true, found in pairs if true and found.speed]
        errors = [abs(found.speed / true - 1) for true, found in measured]
        counts["measured within two uncertainties"] = sum(
            abs(found.speed - true) < 2 * found.uncertainty for true, found in measured
        )
        counts["worst error in %"] = round(100 * max(errors))
        stated = np.median([found.uncertainty / found.speed for _, found in measured])
        print(f"λ = {level}: median error {np.median(errors):.1%}, median stated uncertainty {stated:.1%}")
        columns.append(counts)
    mixed, full_film = columns
    both = {name: (mixed[name], full_film[name]) for name in sorted(mixed | full_film)}
    print(f"{'':36}λ = 1  λ = 3")
    for name, counts in both.items():
        print(f"{name:36}{counts[0]:5}  {counts[1]:5}")
    return both


@pytest.mark.soak
@pytest.mark.timeout(1800)
def test_every_transition_on_signals_that_the_method_was_not_developed_on():
    whole, cut_short = [], []
    for seed in SEEDS:
        ramped = ramp(OILS[seed % 3], seed, form=varied_form(seed), **varied(seed))
        whole.append(transitions(ramped, 3000 * RPM))
        end = 150 * 20 ** np.random.default_rng([seed, 6]).uniform()
        cut_short.append(transitions(ramped, end * RPM))
    found = score("Ramps to 3000 rpm", whole), score("The same, ended between 150 and 3000 rpm", cut_short)
    assert found == (WHOLE, CUT_SHORT)
