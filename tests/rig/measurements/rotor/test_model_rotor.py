import math
import re
from pathlib import Path

import pytest

from rig import load_rotor
from rig.settings.rotor_file import load_rotor_model

JEFFCOTT = """
material = { density = 1, youngs_modulus = "200 GPa", poisson = 0.29 }
beam = "rayleigh"
shaft = [{ length = "200 mm", outer_diameter = "20 mm", inner_diameter = 0 }, { length = "200 mm", outer_diameter = "20 mm" }]
disc = [{ node = 1, mass = 10, transverse_inertia = 0.001, polar_inertia = 0.002 }]
bearing = [
  { node = 0, stiffness = [[1e12, 0], [0, 1e12]], damping = [[500, 0], [0, 500]] },
  { node = 2, stiffness = [[1e12, 0], [0, 1e12]] },
]
unbalance = [{ node = 1, magnitude = 5e-5, phase = 0 }]
"""  # noqa: E501
LINEAR = "stiffness = [[1e12, 0], [0, 1e12]] }"
FILM = 'kind = "journal", film = { radius = "10 mm", length = "10 mm", radial_clearance = "30 um"'


def test_a_jeffcott_rotor_gives_its_closed_form(cli):
    Path("rotor.toml").write_text(JEFFCOTT, "utf-8")
    result = cli("model", "rotor", "rotor.toml", "--speed", 3000, "--json").json
    natural = math.sqrt(48 * 200e9 * math.pi * 0.02**4 / 64 / 0.4**3 / 10)
    ratio = (math.tau * 50 / natural) ** 2
    assert result["stable"] and result["instability_onset_rpm"] is None
    assert result["modes"][0]["frequency_Hz"] == pytest.approx(natural / math.tau, rel=1e-4)
    assert result["critical_speeds"][0]["speed_rpm"] == pytest.approx(natural * 60 / math.tau, rel=1e-4)
    assert result["unbalance"][1]["y_amplitude_m"] == pytest.approx(5e-6 * ratio / (1 - ratio), rel=1e-3)


@pytest.mark.parametrize(
    ("preset", "speed", "verdict"), [("roller-shaft", 3000, ": stable"), ("turbocharger", 90_000, "UNSTABLE")]
)
def test_presets_are_described_and_plotted(cli, preset, speed, verdict):
    done = cli("model", "rotor", preset, "--speed", speed, "--plot", "rotor.html")
    assert done.status == 0 and verdict in done.out
    page = Path("rotor.html").read_text("utf-8")
    assert all(words in page for words in ("Campbell diagram", "Unbalance response", "Orbits of the last"))


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("node = 1, mass", "node = 3, mass", "disc[1].node: the shaft has nodes 0 to 2"),
        ("node = 2", "node = 0", "two different nodes"),
        ("inner_diameter = 0", "inner_diameter = 20", "shaft[1]: inner_diameter"),
        ("mass = 10", "mas = 10", "disc[1].mas: unknown key"),
        ("mass = 10", "mass = nan", "disc[1].mass"),
        ("beam =", "format = 2\nbeam =", "format 1"),
        (LINEAR, "stiffness = 1e7 }", "bearing[2].stiffness: should be [[xx, xy], [yx, yy]]"),
        (LINEAR, 'kind = "jornal" }', "journal"),
        (LINEAR, 'kind = "rolling", bearing = "n307" }', "bearing[2].bearing: 'n307' is no bearing"),
        (LINEAR, FILM + " } }", "bearing[2].film.viscosity: is missing"),
    ],
)
def test_a_bad_file_is_refused_with_its_key(cli, old, new, complaint):
    Path("rotor.toml").write_text(JEFFCOTT.replace(old, new), "utf-8")
    done = cli("model", "rotor", "rotor.toml", "--speed", 3000)
    assert done.status == 2 and "rotor.toml" in done.err and complaint in done.err


def test_a_film_at_rest_is_refused(cli):
    done = cli("model", "rotor", "turbocharger", "--speed", 0)
    assert done.status == 2 and "above zero" in done.err


def test_the_table_gives_the_model_again_without_other_files():
    model, table = load_rotor_model("roller-shaft")
    assert table["bearing"][0]["bearing"]["elements"] == 12
    assert load_rotor(table).model == model


def test_the_manuals_rotor_file_can_be_used(cli):
    page = (Path(__file__).parents[4] / "docs/background/rotor-models.md").read_text("utf-8")
    Path("rotor.toml").write_text(re.search(r"```toml\n(.*?)```", page, re.DOTALL)[1], "utf-8")
    assert len(cli("model", "rotor", "rotor.toml", "--speed", 3000, "--json").json["unbalance"]) == 3
