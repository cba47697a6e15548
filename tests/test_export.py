"""`plot` exports a saved solution, and the fields of several voids are those that were solved."""

import shutil
from dataclasses import replace

import meshio
import numpy as np
import pytest
from support import ROOT, script

from petsccav import NeoHookean, Problem, Stretch, Void, load, solve, write_vtk

DATA = ROOT / "tests/data"
VOIDS = [Void(-0.4, 0, 0.1), Void(0.4, 0.1, 0.05)]
RUBBER = Problem(boundary=Stretch(1.1, 1.05), voids=VOIDS, material=NeoHookean())


@pytest.mark.parametrize("path", sorted(DATA.glob("*.npz")), ids=lambda path: path.stem)
def test_every_stored_solution_can_be_exported(path, tmp_path):
    solution = load(path)
    write_vtk(solution, tmp_path / "a.vtu")
    mesh = meshio.read(tmp_path / "a.vtu")
    assert all(np.isfinite(field).all() for field in mesh.point_data.values())
    dim = solution.problem.dim
    reference = mesh.point_data["reference_position"][::97, :dim]
    assert mesh.points[::97, :dim] == pytest.approx(solution.deformation(reference))


def test_plot_exports_the_saved_body_and_draws_only_if_asked(tmp_path):
    shutil.copy(DATA / "solution-2-ring.npz", tmp_path / "a.npz")
    done = script("plot", "a.npz", "-cav_vtk", "a.vtu", ranks=2, cwd=tmp_path)
    assert (done.returncode, done.stdout, done.stderr) == (0, "wrote a.vtu\n", "")
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a.npz", "a.vtu"]
    saved, mesh = load(tmp_path / "a.npz"), meshio.read(tmp_path / "a.vtu")
    reference = mesh.point_data["reference_position"][:, :2]
    assert mesh.points[:, :2] == pytest.approx(saved.deformation(reference))

    replace(saved, converged=False).save(tmp_path / "a.npz")
    done = script("plot", "a.npz", "-cav_vtk", "b.vtu", "-cav_plot", "b.png", cwd=tmp_path)
    assert done.stdout == "wrote b.vtu\nwrote b.png\n" and "did not converge" in done.stderr


def test_a_table_cannot_be_exported(tmp_path):
    done = script("plot", DATA / "sweep-2.csv", "-cav_vtk", "a.vtu", ranks=2, cwd=tmp_path)
    assert done.returncode == 2 and done.stderr.count("-cav_vtk needs a saved solution") == 1
    assert not list(tmp_path.iterdir())


def test_an_incompressible_box_reports_the_part_of_F_that_its_material_sees(tmp_path):
    solution = solve(replace(RUBBER, incompressible=True, box=(2, 1)), 1e-2)
    write_vtk(solution, tmp_path / "a.vtu")
    data = meshio.read(tmp_path / "a.vtu").point_data
    assert data["det_F"] == pytest.approx(1, abs=1e-12)
    assert solution.min_det < 0.999  # the map's own error, at the corners, is still reported

    x = data["reference_position"][:, :2]
    F, piola = solution.deformation_gradient(x), data["piola_stress"].reshape(-1, 3, 3)[:, :2, :2]
    assert np.linalg.det(F) == pytest.approx(1, abs=1e-9)
    assert piola @ F.swapaxes(1, 2) == pytest.approx(solution.cauchy_stress(x), abs=1e-9)
    assert data["energy_density"] == pytest.approx((np.sum(F**2, axis=(1, 2)) - 2) / 2, abs=1e-9)

    near_corner = np.array([0.995, 0.497])
    steps = 1e-6 * np.eye(2)
    ahead, behind = (solution.deformation(near_corner + sign * steps) for sign in (1, -1))
    slopes = (ahead - behind).T / 2e-6
    assert solution.deformation_gradient(near_corner) == pytest.approx(
        slopes / np.sqrt(np.linalg.det(slopes)), abs=1e-6
    )


def test_a_nearly_incompressible_body_has_nearly_the_same_stress():
    limit = solve(replace(RUBBER, incompressible=True), 1e-3)
    stiff = solve(replace(RUBBER, material=NeoHookean(1, 1e5)), 1e-3)
    angles = np.linspace(0, 2 * np.pi, 50)
    points = 0.9 * np.column_stack([np.cos(angles), np.sin(angles)])
    for x in (points, points[0]):
        assert stiff.cauchy_stress(x) == pytest.approx(limit.cauchy_stress(x), abs=0.01)
        assert stiff.out_of_plane_stress(x) == pytest.approx(limit.out_of_plane_stress(x), abs=0.01)
    on_cavity = [-0.3, 0]
    assert stiff.cauchy_stress(on_cavity) == pytest.approx(
        limit.cauchy_stress(on_cavity), rel=0.05, abs=1
    )
