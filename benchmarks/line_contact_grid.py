"""Where the line-contact solver converges, how fast, and how closely the film table follows it.

Run from the checkout: python benchmarks/line_contact_grid.py
"""

import itertools
import math
import statistics
import time
from collections.abc import Iterator

import numpy as np

from models import hertz
from models.film_table import minimum_film
from models.line_contact import ConvergenceError, solve_line_contact
from models.oil import Oil, viscosity_100_from_index

Case = dict[str, float]

STEEL = 210e9 / (1 - 0.3**2)
N306_INNER_RADIUS, N306_OUTER_RADIUS = 4.321e-3, 6.662e-3
N306_ENTRAINMENT_PER_RPM = 1.2876e-3


def moes_grid() -> Iterator[Case]:
    """M 1–1000 by L 1–25 for a thin, a medium and a thick oil, where the Hertz pressure is below 3.5 GPa."""
    radius = 0.01
    oils = [(0.005, 15e-9), (0.04, 21e-9), (0.3, 28e-9)]
    for (viscosity, alpha), moes_m, moes_l in itertools.product(
        oils, np.geomspace(1, 1000, 25), range(1, 26)
    ):
        root_speed = (moes_l / (alpha * STEEL)) ** 2
        load_per_length = moes_m * root_speed * STEEL * radius
        if hertz.peak_pressure(radius, STEEL, load_per_length) < 3.5e9:
            speed = root_speed**2 * STEEL * radius / (2 * viscosity)
            yield _case(radius, load_per_length, speed, viscosity, alpha)


def n306_grid() -> Iterator[Case]:
    """Both contacts at 1–3000 rpm and 0.1–2.5 GPa, with VG 10 to VG 100 at 20–100 °C."""
    thin = Oil(13.78e-6, viscosity_100_from_index(13.78e-6, 100), 852, 21e-9)
    thick = Oil(99e-6, viscosity_100_from_index(99e-6, 100), 879, 21e-9)
    for radius, pressure, rpm, viscosity, alpha in itertools.product(
        (N306_INNER_RADIUS, N306_OUTER_RADIUS),
        np.geomspace(0.1e9, 2.5e9, 8),
        np.geomspace(1, 3000, 9),
        np.geomspace(thin.dynamic_viscosity(373.15), thick.dynamic_viscosity(293.15), 6),
        (18e-9, 21e-9),
    ):
        load_per_length = math.tau * radius * pressure**2 / STEEL
        yield _case(radius, load_per_length, rpm * N306_ENTRAINMENT_PER_RPM, viscosity, alpha)


def _case(radius: float, load_per_length: float, speed: float, viscosity: float, alpha: float) -> Case:
    return {
        "radius": radius,
        "modulus": STEEL,
        "load_per_length": load_per_length,
        "speed": speed,
        "viscosity": viscosity,
        "pressure_viscosity": alpha,
    }


def survey(name: str, cases: list[Case]) -> None:
    seconds, table_errors = [], []
    for case in cases:
        start = time.process_time()
        try:
            solved = solve_line_contact(**case).h_min
        except ConvergenceError as error:
            print(f"  {error}")
            continue
        seconds.append(time.process_time() - start)
        readings = (np.array([case[key]]) for key in ("load_per_length", "speed", "viscosity"))
        load_per_length, speed, viscosity = readings
        film, in_range = minimum_film(
            case["radius"], STEEL, load_per_length, speed, viscosity, case["pressure_viscosity"]
        )
        if in_range[0]:
            table_errors.append(abs(film[0] / solved - 1))
    print(
        f"{name}: {len(seconds)} of {len(cases)} converged, "
        f"median {statistics.median(seconds) * 1e3:.1f} ms; "
        f"the table covers {len(table_errors)}, within {max(table_errors):.2%}"
    )


if __name__ == "__main__":
    survey("Moes grid", list(moes_grid()))
    survey("N306 range", list(n306_grid()))
