"""The work that a fit does on awkward nodes, counted and not timed, and how a user follows it."""

import signal
import threading

import numpy as np
import pytest
from numpy.testing import assert_array_equal
from scipy.stats import qmc
from tqdm import tqdm

from rrbf import RRBFInterpolator
from rrbf._interpolator import layout, refits, rounds
from rrbf._interpolator.cover import nodes
from rrbf._interpolator.layout import Layout, Settings, lay_out
from rrbf._interpolator.numerics.runtime import in_chunks, using


def lattice(*axes):
    return np.stack(np.meshgrid(*axes), axis=-1).reshape(-1, len(axes))


def front(x):
    return np.tanh(20 * (x[:, 1] - 0.5 + 0.2 * np.sin(5 * x[:, 0])))


def sphere(count):
    x = np.random.default_rng(0).normal(size=(count, 3))
    return x / np.linalg.norm(x, axis=1, keepdims=True)


def helix(count):
    t = np.linspace(0, 1, count)
    return np.column_stack([np.cos(30 * t), np.sin(30 * t), 2 * t])


TRACKS = lattice(np.linspace(0, 1, 12), np.linspace(0, 1, 100))


@pytest.mark.parametrize("kind", [sphere, helix])
def test_a_curve_or_a_surface_in_space_gets_about_a_patch_a_node_at_most(kind):
    assert len(lay_out(nodes.Nodes(kind(1000)), Settings((), 100)).patches.inner) < 1300


def test_a_pipe_is_not_cut_finely_along_its_straight_axis():
    r, t, z = lattice(1 - np.geomspace(1e-3, 0.8, 14), np.arange(24) * np.pi / 12, np.arange(6)).T
    x = np.column_stack([r * np.cos(t), r * np.sin(t), z / 2])
    places = lay_out(nodes.Nodes(x), Settings((), 100)).patches.places
    semi_axes = places.axes[places.bent]
    along, across = (np.linalg.norm(part, axis=(1, 2)) for part in np.dsplit(semi_axes, [2])[::-1])
    assert np.median(along / across) > 1.5


def test_a_later_round_refits_a_bounded_number_of_patches(monkeypatch):
    monkeypatch.setattr(refits, "FREE_WORK", 0)
    sizes, contest = [], Layout.contest
    monkeypatch.setattr(
        Layout, "contest", lambda *data: sizes.append(len(data[2].members)) or contest(*data)
    )
    f = RRBFInterpolator(TRACKS, np.tanh(9 * (TRACKS @ [1, 2] - 1.4)))
    most = len(TRACKS) / 50
    assert most <= sum(sizes[1:]) < 4 * most < 2 * len(f.patches)


def test_the_columns_share_their_trial_of_the_axes(monkeypatch):
    covers = []
    monkeypatch.setattr(layout, "lay_out", lambda *data: covers.append(1) or lay_out(*data))
    x = qmc.Halton(2, seed=0).random(300)
    f = RRBFInterpolator(x * [1, 50], np.column_stack([front(x), np.sin(x @ [3, 4]), x[:, 0] ** 5]))
    assert len(covers) == 2
    assert_array_equal(f.component(0)(x * [1, 50]), f(x * [1, 50])[:, 0])


def test_a_hull_from_a_sample_still_holds_every_node(monkeypatch):
    monkeypatch.setattr(nodes, "MOST_POINTS", 100)
    x = sphere(1000)
    faces = nodes.Nodes(x).faces
    assert np.abs(np.max(x @ faces[:, :3].T + faces[:, 3], axis=0)).max() < 1e-12


@pytest.mark.parametrize("options", [{}, {"jumps": True}, {"noise": 0.01}, {"kernel": "phs3"}])
def test_one_bar_fills_once_and_only_after_the_last_patch(options, monkeypatch):
    places, during, update, hold = [], [], tqdm.update, rounds._hold
    monkeypatch.setattr(tqdm, "update", lambda bar, n: (update(bar, n), places.append(bar.n)))
    monkeypatch.setattr(rounds, "_hold", lambda *data: during.append(places[-1]) or hold(*data))
    x = TRACKS[::2]
    RRBFInterpolator(x, np.column_stack([front(x), x[:, 0] > 0.4]), progress=True, **options)
    assert places == sorted(places)
    assert places[-1] == pytest.approx(1)
    assert len(set(places)) > 10
    assert max(during, default=0) < 0.99


@pytest.mark.skipif(not hasattr(signal, "pthread_kill"), reason="sends a POSIX signal")
def test_an_interrupt_waits_for_no_chunk():
    release, ended, caller = threading.Event(), [], threading.main_thread()
    if threading.current_thread() is not caller:
        pytest.skip("only the main thread gets signals")

    def work(start, stop):
        if start == 1:
            signal.pthread_kill(caller.ident, signal.SIGINT)
            release.wait(120)
            ended.append(start)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt), using(2):
            in_chunks(work, 4, 1)
        assert not ended
    finally:
        release.set()
        signal.signal(signal.SIGINT, before)
