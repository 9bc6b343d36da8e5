"""Whether a contact circuit can be believed, and what its share of contact says of the film.

One path of touching asperities closes the circuit, so the share stays near 1 through boundary and much of
mixed lubrication. The method therefore never reports boundary lubrication, and "full film" means only that
the circuit is open. A thick oil or a grease can stay trapped at rest, and then fails the check of a sound
circuit.
"""

import math
from enum import IntEnum
from typing import NamedTuple

from acquisition.analysis.contact.windows import Window
from acquisition.units import RPM
from models.regime import Regime

# Up to this share, contacts are single events, such as a particle or a scratch that is rolled over.
FULL_FILM_SHARE = 0.1
# Many contacts lie in parallel, so some asperity touches now and then even above λ = 3. Only contact that
# almost never breaks shows a thinner film than that.
STEADY_CONTACT_SHARE = 0.9

_AT_REST = 2 * RPM
_SQUEEZE_TIME = 1.0  # s that the oil is given to leave the contacts of a bearing at rest
_LEAST_SHARE_AT_REST = 0.5
_MOST_BETWEEN_LEVELS = 0.25
_MOST_OUT_OF_RANGE = 0.1


class CircuitState(IntEnum):
    """In rising order of concern, so that a limit can be set between them."""

    CHECKED = 0  # it has been seen both open and closed
    NOT_SEEN_OPEN = 1
    NOT_SEEN_CLOSED = 2
    BETWEEN_LEVELS = 3
    OPEN_AT_REST = 4
    OUT_OF_RANGE = 5


DOUBTS = {
    CircuitState.NOT_SEEN_OPEN: (
        "the contact is doubtful: the circuit has never opened, and a short circuit or a dead supply would "
        "read the same. Check it at a speed that gives a full film"
    ),
    CircuitState.NOT_SEEN_CLOSED: (
        "the contact is doubtful: the circuit has not closed yet, and a broken lead would read the same. "
        "Stop the shaft under load to check it"
    ),
    CircuitState.BETWEEN_LEVELS: (
        "the contact is doubtful: many samples lie between the circuit's two levels. The signal may be "
        "averaged, filtered or noisy, or its open-circuit voltage may be set too high"
    ),
    CircuitState.OPEN_AT_REST: (
        "the contact is invalid since it last closed: the bearing shows no contact at rest under load. "
        "Look for a broken lead, a lifted brush or an insulating layer"
    ),
    CircuitState.OUT_OF_RANGE: (
        "the contact is invalid where the voltage lies far outside the circuit's two levels. Check the "
        "open-circuit voltage, the polarity and the channel's unit"
    ),
}


class Reading(NamedTuple):
    share: float  # NaN if it is invalid
    regime: Regime | None  # MIXED stands for mixed or boundary lubrication, which both conduct
    circuit: CircuitState


class CircuitCheck:
    """Owns what the circuit has shown so far, and judges each window in that light.

    A broken lead reads as a perfect film. It shows only at rest under load, where the surfaces must touch.
    """

    def __init__(self) -> None:
        self._seen_open = self._seen_closed = self._failed_at_rest = False
        self._open_at_rest_since = math.inf

    def judge(self, window: Window, speed: float, is_loaded: bool) -> Reading:
        """`speed` is NaN if it is not known, and the bearing then does not count as at rest."""
        if window.out_of_range > _MOST_OUT_OF_RANGE:
            return Reading(math.nan, None, CircuitState.OUT_OF_RANGE)
        is_blurred = window.between_levels > _MOST_BETWEEN_LEVELS
        must_touch = is_loaded and abs(speed) < _AT_REST
        if not must_touch:
            self._open_at_rest_since = math.inf
        if not math.isnan(window.share):
            self._note(window, must_touch, is_blurred)
        if self._failed_at_rest:
            return Reading(math.nan, None, CircuitState.OPEN_AT_REST)
        if is_blurred:
            return Reading(window.share, None, CircuitState.BETWEEN_LEVELS)
        if not self._seen_closed:
            return Reading(window.share, None, CircuitState.NOT_SEEN_CLOSED)
        state = CircuitState.CHECKED if self._seen_open else CircuitState.NOT_SEEN_OPEN
        if window.share > FULL_FILM_SHARE:
            return Reading(window.share, Regime.MIXED, state)
        is_film = window.share <= FULL_FILM_SHARE and not abs(speed) < _AT_REST
        return Reading(window.share, Regime.FULL_FILM if is_film else None, state)

    def _note(self, window: Window, must_touch: bool, is_blurred: bool) -> None:
        if window.share >= _LEAST_SHARE_AT_REST:
            self._failed_at_rest, self._open_at_rest_since = False, math.inf
        elif must_touch:
            self._open_at_rest_since = min(self._open_at_rest_since, window.time)
            self._failed_at_rest |= window.time - self._open_at_rest_since >= _SQUEEZE_TIME
        if not is_blurred:
            self._seen_closed |= window.share > FULL_FILM_SHARE
            self._seen_open |= window.share < STEADY_CONTACT_SHARE
