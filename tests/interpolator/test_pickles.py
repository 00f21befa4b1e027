"""Interpolators that were pickled by a released version still open."""

import pickle
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

DATA = Path(__file__).parents[1] / "data"
PICKLES = ["default", "paper", "fixed_kernel", "vector", "line", "volume"]


@pytest.mark.parametrize("name", PICKLES)
def test_a_pickle_of_format_1_opens_whole(name):
    """Each file holds a fit, its data, some queries, and its own and the exact results there."""
    stored = pickle.loads((DATA / f"format1_{name}.pickle").read_bytes())
    f, x = stored["f"], stored["queries"]
    assert_array_equal(f.points, stored["points"])
    assert_allclose(f(f.points), stored["values"], atol=1e-5)
    for now, then, exact in zip(
        (f(x), f.gradient(x)), stored["then"], stored["exact"], strict=True
    ):
        if name == "paper":
            assert_allclose(now, then, atol=1e-6)
        assert now.shape == then.shape
        assert np.abs(now - exact).max() <= 3 * np.abs(then - exact).max() + 1e-8
    if name in ("paper", "fixed_kernel"):
        assert set(f.patches.model) == set(stored["models"])


@pytest.mark.parametrize("name", ["noise", "given_noise", "jumps", "noisy_jumps"])
def test_a_pickle_with_noise_or_jumps_opens_whole(name):
    stored = pickle.loads((DATA / f"format1_{name}.pickle").read_bytes())
    f, x = stored["f"], stored["queries"]
    assert_array_equal(f.points, stored["points"])
    assert f.patches.jump.any() == stored["jump"]
    for now, then, exact in zip(
        (f(x), f.gradient(x)), stored["then"], stored["exact"], strict=True
    ):
        assert np.linalg.norm(now - exact) <= 3 * np.linalg.norm(then - exact) + 1e-6
    if stored["noise"] is not None:
        assert_allclose(f.noise, stored["noise"], rtol=0.2 if name == "noise" else 0)
        assert 1 / 3 < np.median(f.std(x) / stored["std"]) < 3


@pytest.mark.filterwarnings("ignore::UserWarning")  # fitting again repeats the data's warnings
@pytest.mark.parametrize("path", sorted(DATA.glob("*_7a9b0ea_*")), ids=lambda path: path.stem[16:])
def test_a_pickle_of_7a9b0ea_opens_whole(path):
    stored = pickle.loads(path.read_bytes())
    f, x, exact = stored["f"], stored["queries"], stored["exact"]
    assert_array_equal(f.points, stored["points"])
    assert_array_equal(f.__getstate__()["values"], stored["values"])
    assert_array_equal(f.outliers, stored["outliers"])
    assert np.abs(f(x) - exact).max() <= 3 * np.abs(stored["then"] - exact).max()


def test_a_pickle_of_7a9b0ea_keeps_its_column_names():
    stored = pickle.loads((DATA / "format1_7a9b0ea_named.pickle").read_bytes())
    f, x = stored["f"], stored["queries"]
    assert_array_equal(f(pd.DataFrame(x[:, ::-1], columns=["lat", "lon"])), f(x))
