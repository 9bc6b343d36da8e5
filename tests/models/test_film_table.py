import math

import numpy as np
import pytest
from pytest import approx

from models import film_table
from models.film_table import TABLE_PATH, build_film_table, minimum_film
from models.line_contact import solve_line_contact

CONTACT = {
    "radius": 4.321e-3,
    "modulus": 230.8e9,
    "load_per_length": 400e3,
    "speed": 1.0,
    "viscosity": 0.04,
    "pressure_viscosity": 21e-9,
}


def look_up(case):
    arrays = {key: np.array([case[key]]) for key in ("load_per_length", "speed", "viscosity")}
    film, in_range = minimum_film(**case | arrays)
    return film[0], in_range[0]


@pytest.mark.parametrize("count", [150, pytest.param(4000, marks=pytest.mark.soak)])
def test_follows_the_solver_between_its_nodes(count):
    lowest, highest = (2e-3, 100e9, 1e3, 1e-4, 2e-3, 10e-9), (30e-3, 300e9, 3e6, 30, 2, 35e-9)
    random = np.random.default_rng(1)
    errors = []
    while len(errors) < count:
        case = dict(zip(CONTACT, np.exp(random.uniform(np.log(lowest), np.log(highest))), strict=True))
        film, in_range = look_up(case)
        if in_range:
            errors.append(film / solve_line_contact(**case).h_min - 1)
    assert np.abs(errors).max() < 0.01


@pytest.mark.parametrize(
    "changes",
    [
        {"speed": 1e-5},
        {"speed": 1e-7, "load_per_length": 20e3},
        {"speed": 100.0, "viscosity": 0.1},
        {"load_per_length": 4e6},
        {"viscosity": 1.5e-3},
        {"pressure_viscosity": 8e-9},
        {"pressure_viscosity": 40e-9, "viscosity": 0.5},
    ],
)
def test_beyond_its_range_it_says_so_and_stays_near_the_solver(changes):
    film, in_range = look_up(CONTACT | changes)
    assert not in_range
    assert film == approx(solve_line_contact(**CONTACT | changes).h_min, rel=0.1)


def test_the_film_is_held_below_the_lightest_load():
    lightest = math.tau * 4.321e-3 * (2 / 21e-9) ** 2 / 230.8e9
    at_edge, in_range = look_up(CONTACT | {"load_per_length": 1.0001 * lightest})
    assert in_range
    assert look_up(CONTACT | {"load_per_length": 0.0}) == (approx(at_edge, rel=1e-3), False)


def test_arrays_of_unequal_length_are_refused():
    with pytest.raises(ValueError, match="same length"):
        minimum_film(4e-3, 230e9, np.ones(2), np.ones(3), np.ones(3), 21e-9)


def test_rebuilding_the_corners_gives_the_shipped_ones(tmp_path, monkeypatch):
    monkeypatch.setattr(film_table, "_NODES", (2, 2, 2, 2))
    reports = []
    build_film_table(tmp_path / "table.npy", lambda done, total: reports.append((done, total)))
    corners = np.load(TABLE_PATH)[np.ix_(*[[0, -1]] * 4)]
    assert np.load(tmp_path / "table.npy") == approx(corners, abs=1e-3)
    assert reports == [(done, 16) for done in range(1, 17)]


@pytest.mark.soak
def test_rebuilding_gives_the_shipped_table(tmp_path):
    build_film_table(tmp_path / "table.npy")
    assert np.load(tmp_path / "table.npy") == approx(np.load(TABLE_PATH), abs=1e-3)
