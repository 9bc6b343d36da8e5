import gc
import os
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial
from pathlib import Path

import numba
import numpy as np
import pytest
from filelock import FileLock
from numba.core import event

import models
from models import kernel_cache
from models._elimination import eliminate
from models.compile_ahead import compiling_ahead
from models.film_band import Tolerances, film_band
from models.film_table import minimum_film
from models.kernels import kernel
from models.load_distribution import distribute_load
from models.regime import element_films, predict_film
from models.rotor.film_equilibrium import linearise
from models.rotor.nonlinear import NonlinearRotor
from rig.settings.rotor_file import load_rotor_model

ROOT = Path(models.__file__).parent.parent


def python(program, **environment):
    command = [sys.executable, "-c", program]
    return subprocess.check_output(command, cwd=ROOT, env=os.environ | environment, text=True).split()


def test_no_model_goes_round_the_kernel_decorator():
    sources = (ROOT / "models").rglob("*.py")
    assert [path.name for path in sources if "jit" in path.read_text(encoding="utf-8")] == ["kernels.py"]


def test_a_kernel_refuses_an_array_that_it_would_have_to_compile_for():
    system = np.array([[0.0, 2.0, 6.0], [4.0, 1.0, 7.0]])
    for other in (np.asfortranarray(system), system.astype(np.float32), np.broadcast_to(system, (2, 3))):
        with pytest.raises(TypeError, match="No matching definition"):
            eliminate(other)
    eliminate(system)
    assert system[:, -1] == pytest.approx([1, 3])
    assert eliminate.compiled.targetoptions["nogil"]


def test_once_warm_the_live_models_take_any_kind_of_number_without_compiling(n306, oils):
    turbocharger = load_rotor_model("turbocharger")[0]

    def live(number, array):
        rotor = NonlinearRotor(turbocharger, speed=number(500))
        readings = array([100, 200]), array([1000, 9000]), array([300, 320])
        return [
            *predict_film(n306, oils[46], *readings, number(2), number(1)).h_min,
            *element_films(n306, oils[46], *readings).outer_film_ratios[:, 0],
            *minimum_film(4e-3, number(2**37), 100 * readings[1], array([1, 2]), array([1, 1]), 2e-8)[0],
            film_band(n306, oils[46], number(100), number(1000), number(300), tolerances=Tolerances()).low,
            distribute_load(n306, number(1000), cage_angle=number(1)).deflection,
            linearise(turbocharger.supports[0].bearing, (number(0), number(-2)), number(5000)).ring_speed,
            rotor.advance(1e-3, number(500), number(600)).ring_speeds[-1, 0],
        ]

    expected = live(float, lambda values: np.array(values, float))
    kinds = [
        (int, np.array),
        (np.float32, np.float32),
        (np.float64, lambda values: np.frombuffer(np.array(values, float).tobytes())),  # read-only
        (np.int64, lambda values: np.array(values, float).repeat(2)[::2]),
    ]
    # The lock is also taken to load from the cache.
    with event.install_recorder("numba:compiler_lock") as compiler:
        for kind in kinds:
            assert live(*kind) == pytest.approx(expected, rel=1e-4)
    assert not compiler.buffer


@pytest.mark.soak
def test_compiling_is_announced_and_never_paid_again(tmp_path):
    regime = "model regime --bearing n306 --oil vg46 --speed 500 --load 5000 --temperature 40 --json"
    command, environment = [sys.executable, "-m", "rig", *regime.split()], {"NUMBA_CACHE_DIR": str(tmp_path)}
    first, second = (
        subprocess.run(command, env=os.environ | environment, capture_output=True, check=True)
        for _ in range(2)
    )
    (line,) = first.stderr.splitlines()
    assert line.startswith(b"Compiling, this once")
    assert (second.stderr, second.stdout) == (b"", first.stdout)


def test_numba_is_imported_at_the_first_call_and_of_two_processes_only_one_compiles(tmp_path):
    program = (
        "import sys; from models.oil import dowson_higginson as law; print('numba' in sys.modules);"
        "print(law(590_000_000)[0], len(law.compiled.stats.cache_hits));"
        "from acquisition.analysis.film._matching import to_lab;"  # which is no kernel
        "print(round(to_lab(1.0, 1.0, 1.0)[0]), len(to_lab.stats.cache_hits))"
    )
    with ThreadPoolExecutor(2) as pool:
        said = list(pool.map(partial(python, NUMBA_CACHE_DIR=str(tmp_path)), [program] * 2))
    assert sorted(words[:3] for words in said) == [["False", "1.17", "0"], ["False", "1.17", "1"]]
    assert sorted(words[3:] for words in said) == [["100", "0"], ["100", "1"]]


def test_compiling_ahead_fills_the_cache(tmp_path, monkeypatch):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    with compiling_ahead("models.oil"):
        pass
    cached = sorted(path.name.partition("-")[0] for path in tmp_path.rglob("*.nbc"))
    assert cached == ["oil.dowson_higginson", "oil.roelands"]


@pytest.mark.parametrize("obstacle", ["held", "not writable"])
def test_a_kernel_is_compiled_although_its_lock_cannot_be_had(tmp_path, monkeypatch, obstacle):
    def double(value: float) -> float:
        return 2 * value

    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setattr(kernel_cache, "_LONGEST_WAIT", 0.01)
    lock = Path(numba.njit(cache=True)(double).stats.cache_path, f"{__name__}.double.lock")
    if obstacle == "not writable":
        lock.mkdir()
    with FileLock(lock) if obstacle == "held" else nullcontext():
        assert kernel(double)(4) == 8
    assert gc.isenabled()
