"""Where a bearing is damaged, if at all, from the lines in its vibration's envelope spectrum.

A line's prominence is its height over the median around it. A part is named if its line meets all of these:

- It has a prominence of 10, and a harmonic with a prominence of 3.5.
- It is half as tall as the band's tallest line, apart from the shaft's first three orders.
- It has three times the prominence of any other part's line that reaches 5 and is not its own sideband.
- It is not an order of the shaft. So a damaged washer under an even number of elements gives `unclear`.
- Its band has no mains hum that is over 1.4 times as tall, because a drive's tones make sidebands of hum.
- It does not lie on hum of like height or on that hum's harmonics, unless it has sidebands.

One ball more or less moves the lines by over 10 %, so an estimated geometry never names a part. Any line in a
wide range then gives `unclear`, even on an order of the shaft.
"""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from acquisition.analysis.vibration.envelope import (
    MAINS_HUM,
    EnvelopeSpectra,
    envelope_spectra,
    rms_and_kurtosis,
)
from acquisition.analysis.vibration.fault_frequencies import (
    SPEED_ERROR,
    FaultFrequency,
    fault_frequencies,
    highest_expected,
)
from acquisition.analysis.vibration.fault_frequencies import Geometry as Geometry
from acquisition.analysis.vibration.shaft_angle import ShaftAngle
from models.arrays import Floats

DEFECT_SITES = {
    "inner": "the inner ring",
    "outer": "the outer ring",
    "element": "a rolling element",
    "washer": "a washer",
}
FEWEST_TURNS = 20  # with fewer, the fault frequencies run into each other and into the shaft's orders
ENOUGH_TURNS = 1.25 * FEWEST_TURNS  # some to spare, since a spectrum's length is rounded down
HARMONICS = 3
# One bin of noise passes r times its median with a chance of 2^(-r²): 3e-8 at 5, against some
# thousands of bins searched, and 2e-4 at 3.5, which is only asked of a bin that is known in advance.
_PRESENT, _CONFIRMING = 5.0, 3.5
_CLEAR = 2 * _PRESENT
_LEAD = 3.0  # over any other site's line: about 10 dB
_MAJOR = 0.5  # of the band's tallest line: within 6 dB
_SIDEBANDS = 3  # on either side
_AS_TALL = 0.7  # within 3 dB
# The true fault frequencies are sought down to and up to these multiples of an estimated geometry's.
_ESTIMATE_RANGE = (0.5, 1.5)


@dataclass(frozen=True)
class Line:
    """The best match to one site's fault frequency, in the band that shows it best."""

    expected: float
    allowed: tuple[float, float]
    frequency: float
    prominences: tuple[float, ...]  # of each harmonic
    sidebands: float  # the stronger one's prominence, a shaft or cage frequency away
    carrier: float  # their spacing
    share: float  # of the tallest line in the band, the shaft's first orders aside
    band: int
    mimic: str | None  # what else would put a line there
    under_hum: bool  # hum is clearly taller in its band, and a drive's tones make sidebands of hum

    @property
    def prominence(self) -> float:
        return self.prominences[0]

    @property
    def is_present(self) -> bool:
        return self.prominence >= _PRESENT

    @property
    def has_harmonics(self) -> bool:
        return max(self.prominences[1:]) >= _CONFIRMING

    @property
    def counts(self) -> bool:
        """Whether it is strong enough to judge. A search of all bands finds faint lines in any machine."""
        like_impacts = self.has_harmonics and self.share >= _MAJOR
        return self.prominence >= (_PRESENT if like_impacts else _CLEAR)


@dataclass(frozen=True, eq=False)
class Diagnosis:
    fault: str  # "none", "unclear", or one of DEFECT_SITES
    reason: str
    rms: float = math.nan
    kurtosis: float = math.nan
    lines: dict[str, Line] = field(default_factory=dict)
    spectra: EnvelopeSpectra | None = None
    band: int = 0


@dataclass(frozen=True)
class _Shaft:
    """Its mean frequency, at which the lines of a varying speed are given in hertz."""

    frequency: float
    angle: ShaftAngle | None

    @property
    def shift(self) -> float:
        return self.angle.order_shift if self.angle else 0.0

    @property
    def swing(self) -> tuple[float, float]:
        """The lowest and the highest speed over the mean."""
        if self.angle is None:
            return 1.0, 1.0
        lowest, highest = self.angle.speed_range
        return lowest / self.angle.mean_speed, highest / self.angle.mean_speed

    def place(self, line: Line) -> str:
        return f"order {line.frequency / self.frequency:.2f}" if self.angle else f"{line.frequency:.1f} Hz"


def diagnose(values: Floats, rate: float, speed: float | ShaftAngle, geometry: Geometry) -> Diagnosis:
    """Judge evenly spaced samples, taken while one ring turned steadily at `speed` in rad/s.

    If the speed varied, give the shaft's angle during the samples in its place.
    """
    if not len(values) or not np.isfinite(values).all():
        return Diagnosis("unclear", "the signal has invalid or no samples")
    unclear = Diagnosis("unclear", "", *rms_and_kurtosis(values))
    if not np.ptp(values) or not unclear.rms:
        return replace(unclear, reason="the signal is constant: check the sensor")
    angle = speed if isinstance(speed, ShaftAngle) else None
    mean_speed = speed.mean_speed if isinstance(speed, ShaftAngle) else abs(speed)
    shaft = _Shaft(mean_speed / math.tau, angle)
    if (turns := shaft.frequency * len(values) / rate) < FEWEST_TURNS:
        return replace(unclear, reason=f"the signal covers {turns:.1f} turns, and {FEWEST_TURNS} are needed")
    frequencies = fault_frequencies(geometry, mean_speed, shaft.shift)
    reach = highest_expected(frequencies) * (_ESTIMATE_RANGE[1] if geometry.estimated else 1)
    highest = HARMONICS * reach + shaft.frequency
    if rate < (least_rate := 4 * highest * shaft.swing[1]):
        return replace(unclear, reason=f"at this speed the sample rate must be {least_rate:.0f} Hz or more")
    spectra = envelope_spectra(values, rate, highest, angle)
    lines = {site: _find_line(spectra, sought, shaft) for site, sought in frequencies.items()}
    site = max(lines, key=lambda name: (lines[name].counts, not lines[name].mimic, lines[name].prominence))
    fault, reason = _verdict(site, lines, spectra.resolution, shaft)
    band = lines[site].band
    if geometry.estimated:
        # The first order is left out: any unbalance or runout puts a line there.
        lowest = max(
            _ESTIMATE_RANGE[0] * min(sought.low for sought in frequencies.values()), 1.5 * shaft.frequency
        )
        anywhere = _find_line(
            spectra, FaultFrequency(math.nan, min(lowest, reach / 2), reach, shaft.frequency), shaft
        )
        strongest = max(anywhere, *lines.values(), key=lambda line: (line.counts, line.prominence))
        fault, reason = _verdict_without_geometry(strongest, geometry, shaft)
        band = strongest.band
    return replace(unclear, fault=fault, reason=reason, lines=lines, spectra=spectra, band=band)


def _find_line(spectra: EnvelopeSpectra, sought: FaultFrequency, shaft: _Shaft) -> Line:
    expected, low, high, carrier = sought
    step = spectra.resolution
    # Finer than a bin, so that the last harmonic misses none.
    trials = np.arange(low, high, step / (2 * HARMONICS))
    combs = spectra.prominences[:, np.rint(np.outer(1 + np.arange(HARMONICS), trials) / step).astype(int)]
    # Harmonics refine the frequency, but cannot stand in for the line: they may be another site's.
    scores = combs[:, 0] + np.minimum(combs[:, 1:], combs[:, :1]).sum(axis=1) / HARMONICS
    band, trial = (int(index) for index in np.unravel_index(scores.argmax(), scores.shape))
    frequency, row = float(trials[trial]), spectra.prominences[band]

    def near(place: float) -> float:
        nearest = round(place / step)
        return float(row[max(nearest - 1, 0) : nearest + 2].max())

    prominences = tuple(combs[band, :, trial].tolist())
    sidebands = max(near(abs(frequency - carrier)), near(frequency + carrier))
    heights = spectra.amplitudes[band]
    height = float(heights[round(frequency / step)])
    # A lagging speed puts the first order anywhere within `doubt` of `first`.
    first, doubt = shaft.frequency * (1 + shaft.shift / 2), abs(shaft.shift) / 2
    order, mimic = max(round(frequency / first), 1), None
    if prominences[0] >= _PRESENT:
        turn = frequency / order
        on_an_order = abs(frequency - order * first) < step + doubt * frequency
        # The speed may be a little off, and then the neighbouring orders give a shaft's harmonic away.
        in_a_comb = (
            abs(turn / first - 1) < SPEED_ERROR + doubt + step / frequency
            and max(near(frequency - turn), near(frequency + turn)) >= _CONFIRMING
        )
        if on_an_order or in_a_comb:
            mimic = f"order {order} of the shaft"
        else:
            mimic = _hum_at(frequency, step, spectra.hum[band] / height, sidebands >= _CONFIRMING, shaft)
    orders = np.arange(len(heights)) * step / first
    nearest = np.rint(orders)
    tolerance = (SPEED_ERROR + doubt) * nearest + 2 * step / first
    of_the_shaft = (nearest <= HARMONICS) & (abs(orders - nearest) < tolerance)
    share = height / max(float(heights[~of_the_shaft].max(initial=0.0)), height) if height else 0.0
    under_hum = height < _AS_TALL * float(spectra.hum[band].max())
    return Line(
        expected, (low, high), frequency, prominences, sidebands, carrier, share, band, mimic, under_hum
    )


def _hum_at(frequency: float, step: float, hums: Floats, has_sidebands: bool, shaft: _Shaft) -> str | None:
    """Whether hum explains a line. `hums` are its amplitudes in the line's band, over that of the line.

    Hum is fixed in hertz, so it spreads over orders as the speed varies, with a line for each speed that is
    held. It is taller in time than any of these, and a fault's line is taller in angle.
    """
    slowest, fastest = shaft.swing
    for mains, hum in zip(MAINS_HUM, hums, strict=True):
        for multiple in range(1, HARMONICS + 1):
            low, high = multiple * mains / fastest, multiple * mains / slowest
            # Hum that spreads this far makes what looks like sidebands.
            is_modulated = has_sidebands and high - low < shaft.frequency / 3
            if hum >= _AS_TALL and not is_modulated and low - step < frequency < high + step:
                return "twice the mains frequency" if multiple == 1 else "a harmonic of mains hum"
    return None


def _verdict(site: str, lines: dict[str, Line], step: float, shaft: _Shaft) -> tuple[str, str]:
    line = lines[site]
    if not line.counts:
        return "none", "no fault frequency stands out of the envelope spectrum in any band"
    seen = f"the line of {DEFECT_SITES[site]} at {shaft.place(line)}"
    seen += f" is {line.prominence:.0f} times the floor"
    if line.mimic:
        return "unclear", f"{seen}, but could be {line.mimic}"
    if line.prominence < _CLEAR:
        return "unclear", f"{seen}, which is too weak for a verdict"
    if not line.has_harmonics:
        return "unclear", f"{seen}, but lacks the harmonics that impacts make"
    if line.share < _MAJOR:
        return "unclear", f"{seen}, but something else dominates its band"
    for other, rival in lines.items():
        is_close = other != site and rival.prominence >= max(_PRESENT, line.prominence / _LEAD)
        if is_close and not _is_sideband(rival, line, step):
            return "unclear", f"{seen}, but that of {DEFECT_SITES[other]} is {rival.prominence:.0f} times"
    if line.under_hum:
        return "unclear", f"{seen}, but mains hum dominates its band"
    if site == "washer":
        return site, f"{seen}, with harmonics; both washers have this frequency, so it may be either"
    return site, f"{seen}, with harmonics"


def _verdict_without_geometry(strongest: Line, geometry: Geometry, shaft: _Shaft) -> tuple[str, str]:
    """Any line may be a fault's, even one on an order of the shaft."""
    if not strongest.counts:
        return "none", f"no line stands out of the envelope spectrum in any band; {geometry.caveat}"
    seen = f"a line at {shaft.place(strongest)} is {strongest.prominence:.0f} times the floor"
    return "unclear", f"{seen} and may be damage, but {geometry.caveat}"


def _is_sideband(rival: Line, line: Line, step: float) -> bool:
    """A true fault line has harmonics of its own, whereas a sideband's multiples mostly fall on nothing."""
    distance = abs(rival.frequency - line.frequency)
    count = round(distance / line.carrier)
    fits = 1 <= count <= _SIDEBANDS and abs(distance - count * line.carrier) < step + SPEED_ERROR * distance
    return fits and sum(rival.prominences[1:]) < sum(line.prominences[1:])
