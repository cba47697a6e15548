"""Every field of `Surface` reaches the command, the files, the pictures and the studies."""

import csv
from dataclasses import replace

import numpy as np
import pytest
from support import read_rows, script

import petsccav
from petsccav import InputError, Problem, Stretch, Void, load, solve, sweep
from petsccav.discretisations.ring.ring import Ring
from petsccav.model.reduction import reduce_problem
from petsccav.model.surface import SURFACE_LOADS, Surface
from petsccav.runtime import MPI

BARE = Problem(0.1, 1.0, Stretch(1.3))
each_load = pytest.mark.parametrize("name", SURFACE_LOADS)


@each_load
def test_the_ring_the_ode_and_a_table_agree_on_its_effect(name):
    problem = replace(BARE, **{name: 0.02})
    radius = petsccav.solve_radial(problem).cavity_radius
    assert radius != pytest.approx(solve(BARE).semi_major, rel=1e-2)
    assert solve(problem).semi_major == pytest.approx(radius, rel=1e-8)
    table = solve(replace(problem, voids=[Void(0, 0, 0.1)]), 1e-4)
    assert table.semi_major == pytest.approx(radius, rel=1e-4)


@each_load
def test_the_command_shows_and_keeps_it(name, tmp_path):
    words = f"-cav_eps 0.1 -cav_stretch 1.3 -cav_{name} 0.02 -cav_save a.npz"
    done = script("solve", *words.split(), cwd=tmp_path)
    assert f"{name} 0.02" in done.stdout
    solution = load(tmp_path / "a.npz")
    assert getattr(solution.problem, name) == 0.02
    assert "0.02" in " ".join(text.get_text() for text in petsccav.plot(solution).texts)


@each_load
def test_a_sweep_varies_it_and_one_from_before_its_column_resumes(name, tmp_path):
    rows = sweep(BARE, **{name: [0.01, 0.02]})
    assert [row[name] for row in rows] == [0.01, 0.02]
    assert rows[0]["semi_major"] != pytest.approx(rows[1]["semi_major"], rel=1e-3)

    path = tmp_path / "a.csv"
    whole = sweep(BARE, stretch=[1.2, 1.3], output=path)
    first = read_rows(path)[0]
    del first[name]
    with open(path, "w", newline="") as file:
        csv.writer(file).writerows([first.keys(), first.values()])
    assert sweep(BARE, stretch=[1.2, 1.3], output=path)[0]["seconds"] == whole[0]["seconds"]


@each_load
def test_a_negative_one_and_an_onset_with_it_are_refused(name):
    with pytest.raises(InputError, match=f"{name} must not be negative"):
        replace(BARE, **{name: -1.0})
    with pytest.raises(InputError, match=name):
        petsccav.onset(replace(BARE, **{name: 0.02}))


def test_a_surface_that_pushes_wrinkles():
    """A user cannot give a negative tension, but a law in compression may have one."""
    state, unit = solve(BARE)._state, reduce_problem(BARE)[0]
    pulls, pushes = (
        Ring(unit._replace(surface=Surface(tension)), MPI.COMM_SELF).short_wave_trouble(state)
        for tension in np.array([1e-3, -1e-3])
    )
    assert pulls is None and "wrinkles" in pushes
