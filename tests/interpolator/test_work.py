"""The size of the cover on awkward nodes, and how a user follows or stops a fit."""

import signal
import threading

import numpy as np
import pytest
from tqdm import tqdm

from benchmarks.generators import helix, lattice, sphere, wavy_front
from rrbf import RRBFInterpolator
from rrbf._interpolator.cover import nodes
from rrbf._interpolator.inputs.settings import Settings
from rrbf._interpolator.numerics.runtime import in_chunks, using
from rrbf._interpolator.rounds.layout import lay_out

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


def test_a_hull_from_a_sample_still_holds_every_node(monkeypatch):
    monkeypatch.setattr(nodes, "MOST_POINTS", 100)
    x = sphere(1000)
    faces = nodes.Nodes(x).faces
    assert np.abs(np.max(x @ faces[:, :3].T + faces[:, 3], axis=0)).max() < 1e-12


@pytest.mark.parametrize("options", [{}, {"jumps": True}, {"noise": 0.01}, {"kernel": "phs3"}])
def test_one_bar_fills_once_and_in_many_steps(options, monkeypatch):
    places, update = [], tqdm.update
    monkeypatch.setattr(tqdm, "update", lambda bar, n: (update(bar, n), places.append(bar.n)))
    x = TRACKS[::2]
    RRBFInterpolator(x, np.column_stack([wavy_front(x), x[:, 0] > 0.4]), progress=True, **options)
    assert places == sorted(places)
    assert places[-1] == pytest.approx(1)
    assert len({place for place in places if place < 0.99}) > 10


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
