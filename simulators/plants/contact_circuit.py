"""The voltage across a bearing in a voltage divider, from the statistics of its asperities.

The summits have Gaussian heights (Greenwood and Williamson). No real recording was at hand.

A summit touches if it is higher than the central film. The number of touching summits in a contact has a
Poisson distribution, whose mean follows from the Hertz area. An element conducts while summits touch on both
raceways, and all loaded elements are in parallel. The circuit opens and closes at random with the resulting
share of time and rate. The model shares no threshold with the estimator.

It has no insulating layer of oxide or additives, no current through the cage and no discharges. The elements
keep their places in the load zone, so the signal has no lines at the pass frequencies.
"""

import math
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from models.arrays import Floats
from models.bearing import Bearing
from models.load_distribution import distribute_load
from models.oil import CELSIUS_40, Oil
from models.raceway import RollerContact, raceway_contacts
from models.regime import element_films
from simulators.plants.history import History
from simulators.plants.plant import STEP
from simulators.plants.roller_film import at_least_weight
from simulators.plants.roller_parameters import RollerParameters

BROKEN_LEAD = "broken-contact-lead"
OPEN_VOLTAGE = 0.05

_SERIES_RESISTANCE = 10e3
_CENTRAL_OVER_MINIMUM = 1.25  # most of a Hertz area has the central film
_NOISE, _HUM, _HUM_OF_LOOSE_LEAD = 0.004, 0.006, 0.03  # rms and amplitudes, as shares of the open voltage
_MAINS = 50.0
_LOAD_STEP, _SPEED_STEP = 1.03, 2.0  # ratios within which the same shares of load and film are used
_MOST_SUMMITS = 30.0  # with this many touching on average, a contact never opens
_erfc = np.vectorize(math.erfc, otypes=[float])


class _Contacts(NamedTuple):
    """A row for the inner raceway and one for the outer, and a column for each loaded element."""

    areas: Floats
    lengths: Floats  # in the rolling direction
    relative_films: Floats  # λ over that of the most loaded inner contact


class Conduction(NamedTuple):
    share: float  # of the time in which at least one element conducts
    closing_rate: float  # 1/s, while none does
    resistance: float  # while one does


class ContactCircuit:
    """Owns the state of the circuit between blocks of samples. It works only when it is sampled."""

    def __init__(self, bearing: Bearing, true: RollerParameters, random: np.random.Generator) -> None:
        self.oil: Oil | None = None
        self._bearing, self._true, self._random = bearing, true, random
        self._hum_phase = random.uniform(0, math.tau)
        self._time = self._opened_at = -math.inf
        self._closed = False

    def conduction(
        self, speed: float, load: float, axial_load: float, film_ratio: float, ring_difference: float = 0.0
    ) -> Conduction:
        """An element conducts while summits touch on both of its raceways. The elements are in parallel."""
        true = self._true
        if not true.bearing_fitted:
            return Conduction(0.0, 0.0, math.inf)
        areas, lengths, relative_films = _loaded_contacts(
            self._bearing,
            self.oil,
            _rounded(max(abs(speed), 1.0), _SPEED_STEP),
            _rounded(load, _LOAD_STEP),
            _rounded(axial_load, _LOAD_STEP),
            float(round(ring_difference)),
        )
        heights = relative_films * (film_ratio * _CENTRAL_OVER_MINIMUM / true.summit_spread)
        summits = true.summit_density * areas * _erfc(heights / math.sqrt(2)) / 2
        # Summits arrive at random, and each touches for as long as it takes to cross the Hertz area.
        capped = np.minimum(summits, _MOST_SUMMITS)
        apart, touching = np.exp(-capped), -np.expm1(-capped)
        arrivals = capped * (abs(speed) * self._bearing.entrainment_radius) / lengths
        conducting, insulating = touching[0] * touching[1], apart[0] + apart[1] * touching[0]
        share = -math.expm1(np.log(insulating).sum())
        if share <= 0 or not conducting.any():
            return Conduction(0.0, 0.0, math.inf)
        closing_rate = ((arrivals * apart * touching[::-1]).sum(axis=0) / insulating).sum()
        resistances = (true.spot_resistance / np.maximum(summits, 1.0)).sum(axis=0)
        return Conduction(share, float(closing_rate), share / float((conducting / resistances).sum()))

    def voltage(self, history: History, times: Floats) -> Floats:
        if not times.size:
            return np.empty(0)
        share, closing_rate, resistance, broken = self._conduction_at(history, times)
        closed, open_for = self._switch(times, np.where(broken, 0.0, share), closing_rate)
        # A touch empties the capacitance at once. It then charges through the series resistor.
        touched = resistance / (resistance + _SERIES_RESISTANCE)
        level = np.where(closed, touched, -np.expm1(-open_for / self._true.contact_time_constant))
        hum = np.where(broken, _HUM_OF_LOOSE_LEAD, _HUM) * np.sin(math.tau * _MAINS * times + self._hum_phase)
        # Hum reaches the input only through a high impedance.
        level += level * hum + self._random.normal(0.0, _NOISE, times.size)
        return self._true.open_voltage * level

    def _conduction_at(self, history: History, times: Floats) -> Floats:
        """The fields of `Conduction`, and whether the lead is broken, from the step of each time."""
        steps = np.ceil(times / STEP - 1e-9).astype(np.intp)
        ends = np.arange(steps[0], steps[-1] + 1) * STEP
        names = ("speed", "carried_load", "carried_axial_load", "film_ratio")
        states = [history.interpolated(name, ends) for name in names]
        inner, outer = (history.interpolated(f"{ring}_ring_temperature", ends) for ring in ("inner", "outer"))
        rows = np.array(
            [self.conduction(*state) for state in np.transpose([*states, inner - outer]).tolist()]
        )
        rows[rows[:, 0] == 0, 2] = 0.0  # the resistance of a contact that never closes is not used
        table: Floats = np.vstack([rows.T, history.held("contact_lead_broken", ends)])[:, steps - steps[0]]
        return table

    def _switch(self, times: Floats, share: Floats, closing_rate: Floats) -> tuple[Floats, Floats]:
        """Whether the circuit is closed at each time, and for how long it has been open.

        A process of two states is the same as drawing the state anew at random moments.
        """
        if times[0] <= self._time:  # a time that has been sampled before cannot continue the last block
            self._time = self._opened_at = -math.inf
            self._closed = False
        intervals = np.minimum(np.diff(times, prepend=self._time), 1.0)
        for_moment, for_state, for_age = self._random.random((3, times.size))
        certain = (share < 1e-12) | (share > 1 - 1e-9)
        drawn = certain | (for_moment < -np.expm1(-closing_rate / np.maximum(share, 1e-12) * intervals))
        drawn[0] |= math.isinf(self._time)
        latest = np.maximum.accumulate(np.where(drawn, np.arange(1, times.size + 1), 0))
        states = np.append(self._closed, for_state < share)[np.append(0, latest)]
        was_closed, closed = states[:-1], states[1:]
        # A touch may also have come and gone between two samples.
        ages = -np.log1p(-for_age) / np.maximum(closing_rate * (share > 0), 1e-9)
        opened = drawn & ~closed & (was_closed | (ages < intervals))
        moments = np.where(opened, times - ages % intervals, self._opened_at)
        opened_at = np.maximum.accumulate(moments)
        self._time, self._closed, self._opened_at = times[-1], bool(closed[-1]), opened_at[-1]
        return closed, times - opened_at


def _rounded(value: float, ratio: float) -> float:
    """To a whole power of `ratio`."""
    return math.pow(ratio, round(math.log(value, ratio))) if value >= 1 else 0.0


@lru_cache(maxsize=512)
def _loaded_contacts(
    bearing: Bearing, oil: Oil | None, speed: float, load: float, axial_load: float, difference: float
) -> _Contacts:
    load, axial_load = at_least_weight(bearing, load, axial_load)
    shared = distribute_load(bearing, load, ring_temperature_difference=difference, axial_load=axial_load)
    ratios = np.ones((2, bearing.elements))
    if oil is not None:
        films = element_films(bearing, oil, speed, load, CELSIUS_40, difference, axial_load=axial_load)
        ratios = np.array([films.inner_film_ratios, films.outer_film_ratios]) / films.inner_film_ratios[0]
    loaded = np.isfinite(ratios).all(axis=0) & (shared.element_loads > 0)
    forces = np.maximum(shared.slice_loads[loaded], 0.0)
    areas, lengths = [], []
    for contact in raceway_contacts(bearing):
        if isinstance(contact, RollerContact):
            along = contact.half_width(forces)
            areas.append(2 * contact.slice_width * along.sum(axis=1))
        else:
            along, across = contact.semi_axes(forces)
            areas.append(math.pi * (along * across).sum(axis=1))
        lengths.append(2 * along.max(axis=1))
    return _Contacts(np.array(areas), np.array(lengths), ratios[:, loaded])
