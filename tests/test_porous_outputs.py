"""Periodic cells, beads and strips from the command line: in files, sweeps and pictures."""

import json
import shutil
from dataclasses import replace

import meshio
import numpy as np
import pytest
from figure_checks import faults, title_of
from matplotlib.patches import Circle
from support import ROOT, python, read_rows, script, words_of

from petsccav import (
    Bead,
    InputError,
    NeoHookean,
    Problem,
    Stretch,
    load,
    plot,
    read_voids,
    solve,
    sweep,
)
from petsccav.driver import step_log

TABLE = "x,y,radius,kind\n0.47,0.1,0.2,void\n-0.1,-0.25,0.14,rigid\n0,0.3,0.01,\n"
WORDS = words_of("-cav_voids v.csv -cav_box 1,1 -cav_outer periodic", "-cav_material neo-hookean")
WORDS += words_of("-cav_stretch 1.15,free -cav_rtol 1e-4")


@pytest.fixture(scope="module")
def written(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cell")
    (folder / "v.csv").write_text(TABLE)
    outputs = words_of("-cav_output a.json -cav_save a.npz -cav_vtk a.vtu")
    done = script("solve", *WORDS, *outputs, ranks=2, cwd=folder)
    assert done.returncode == 0 and "bead 1" in done.stdout and "mean stretches" in done.stdout
    return folder


def test_what_two_ranks_saved_is_what_one_finds_and_serves_as_its_start(written):
    saved = load(written / "a.npz")
    assert saved.to_dict() == json.loads((written / "a.json").read_text())
    cold, warm = (solve(saved.problem, 1e-4, start=start) for start in (None, saved))
    for solution in (cold, warm):
        assert solution.mean_stretches == pytest.approx(saved.mean_stretches, rel=1e-4)
        assert solution.beads[0]["turn"] == pytest.approx(saved.beads[0]["turn"], abs=1e-4)
    assert not warm.warnings and warm.iterations["hessians"] < cold.iterations["hessians"]


def test_a_checkpoint_of_a_cell_is_gone_on_from(written, tmp_path, monkeypatch):
    problem, path = load(written / "a.npz").problem, tmp_path / "kept.npz"
    monkeypatch.setattr(step_log, "_SECONDS_BETWEEN", 0)
    step = step_log.CheckpointLog.step

    def killed_halfway(log, journey):
        step(log, journey)
        if journey.share > 0.3:
            raise KeyboardInterrupt

    with monkeypatch.context() as patched, pytest.raises(KeyboardInterrupt):
        patched.setattr(step_log.CheckpointLog, "step", killed_halfway)
        solve(problem, 1e-4, checkpoint=path)
    assert 1.04 < load(path).mean_stretches[0] < 1.15
    resumed = solve(problem, 1e-4, checkpoint=path)
    assert not resumed.warnings and resumed.energy == pytest.approx(
        load(written / "a.npz").energy, rel=1e-4
    )


def test_the_vtk_file_holds_one_cell_of_material(written):
    mesh = meshio.read(written / "a.vtu")
    corners = mesh.point_data["reference_position"][mesh.cells[0].data] @ [1, 1j, 0]
    areas = ((corners[:, 2] - corners[:, 0]).conj() * (corners[:, 3] - corners[:, 1])).imag / 2
    assert areas.sum() == pytest.approx(1 - np.pi * (0.2**2 + 0.14**2 + 0.01**2), rel=1e-3)


def test_the_picture_has_whole_voids_and_the_cells_outline(written):
    solution = load(written / "a.npz")
    figure = plot(solution)
    at_rest, deformed = figure.axes[:2]
    assert not faults(figure) and "2 voids, 1 bead, periodic cell" in title_of(figure)
    circles = {
        (*np.round(each.center, 2), each.radius)
        for each in at_rest.patches
        if isinstance(each, Circle)
    }
    assert circles == {(0.47, 0.1, 0.2), (-0.53, 0.1, 0.2), (-0.1, -0.25, 0.14), (0, 0.3, 0.01)}
    assert (
        at_rest.get_xlim()[0] < -0.73
        and deformed.get_xlim()[1] > solution.cavity_outline()[:, 0].max()
    )
    (outline,) = (each for each in deformed.patches if each.get_linestyle() == "--")
    assert np.ptp(outline.get_xy(), axis=0) == pytest.approx(solution.mean_stretches)


def test_a_sweep_in_uniaxial_stress_reports_the_stretch_that_it_found_and_resumes(written):
    words = [*WORDS, *words_of("-cav_sweep_stretch 1.05,1.15 -cav_output rows.csv")]
    done = script("sweep", *words, ranks=2, cwd=written)
    rows, saved = read_rows(written / "rows.csv"), load(written / "a.npz")
    assert done.returncode == 0 and "warning" not in done.stderr
    assert float(rows[1]["stretch2"]) == pytest.approx(saved.mean_stretches[1], rel=1e-4)
    assert float(rows[1]["bead1_centre_y"]) == pytest.approx(saved.beads[0]["centre"][1], abs=1e-4)
    redone = {}
    again = sweep(
        saved.problem,
        stretch=[1.05, 1.15],
        rtol=1e-4,
        output=written / "rows.csv",
        on_solution=redone.__setitem__,
    )
    assert not redone and read_rows(written / "rows.csv") == rows
    figure = plot(again)
    assert not faults(figure) and r"\sigma_2 = 0" in title_of(figure)
    assert list(figure.axes[-1].lines[0].get_ydata()) == [row["stress1"] for row in again]


def test_a_case_may_not_give_the_stretch_that_is_free(written):
    with pytest.raises(InputError, match="stretch2 is free"):
        sweep(load(written / "a.npz").problem, cases=[{"stretch1": 1.1, "stretch2": 1.1}])


def test_a_strip_with_only_beads_is_swept_saved_and_drawn(tmp_path):
    faces = ("held", "held", "free", "free")
    strip = Problem(material=NeoHookean(), box=(0, 2, 0, 1), faces=faces, beads=[Bead(1, 0.5, 0.2)])
    solutions = {}
    rows = sweep(
        replace(strip, boundary=Stretch(1, 1)),
        stretch=[1.1, 1.2],
        rtol=1e-3,
        on_solution=solutions.__setitem__,
    )
    figure = plot(rows)
    assert not faults(figure) and "1 bead, box with faces held, held, free, free" in title_of(
        figure
    )
    assert list(figure.axes[0].lines[0].get_ydata()) == [solutions[case].force for case in (0, 1)]
    solutions[1].save(tmp_path / "a.npz")
    saved = load(tmp_path / "a.npz")
    assert saved.deformation([2, 0.2]) == pytest.approx([2.4, 0.2]) and not faults(plot(saved))
    finer = solve(replace(strip, boundary=Stretch(1.2, 1)), 1e-5, start=saved)
    assert finer.converged and finer.force == pytest.approx(saved.force, rel=1e-3)


def test_the_examples_packing_is_what_its_script_makes(tmp_path):
    shutil.copy(ROOT / "examples/make_porous_cell.py", tmp_path)
    assert python(tmp_path / "make_porous_cell.py").returncode == 0
    assert read_voids(tmp_path / "porous.csv") == read_voids(ROOT / "examples/porous.csv")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-cav_repeat 40,40", "-cav_repeat would make 4,800 voids and beads"),
        ("-cav_repeat 1.5,2", "-cav_repeat must be a whole number"),
        ("-cav_box 0.5,1", "-cav_voids has voids in rows 1 and 3 that overlap or touch across"),
        ("-cav_stretch 1.1,loose", "'loose'"),
    ],
)
def test_bad_input_gets_one_message(written, words, cause):
    done = script("solve", *WORDS, *words.split(), ranks=2, cwd=written)
    assert done.returncode == 2 and done.stderr.count("error:") == 1 and cause in done.stderr
