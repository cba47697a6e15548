"""Saved solutions and VTK files."""

import json
import os
import pickle

import numpy as np
import pytest
import sympy
from support import OVAL, REFERENCE, ROOT, bent, error
from vtkmodules.util.numpy_support import vtk_to_numpy
from vtkmodules.vtkIOXML import vtkXMLUnstructuredGridReader

from petsccav import (
    InputError,
    Matrix,
    NeoHookean,
    PowerLaw,
    Problem,
    Stretch,
    load,
    solve,
    write_vtk,
)
from petsccav.files.atomic import replacing

POINTS = np.array([[0.1, 0.2], [-0.5, 0.7]])


def own(I1, J):
    return I1 / 2 - sympy.log(J) + (J - 1) ** 2 / 3 + sympy.pi * sympy.cosh(J - 1) / 7


@pytest.mark.parametrize(
    ("problem", "scheme"),
    [
        (Problem(0.1, 1.0, bent, own), "graded"),
        (Problem(0.1, 1.0, Matrix([[2, 0.2], [0, 2]]), NeoHookean()), "graded"),
        (Problem(0.1, material=PowerLaw(h=lambda J: J**2 + sympy.exp(-J) / J)), "wei-li"),
    ],
)
def test_a_saved_solution_comes_back_whole(tmp_path, problem, scheme):
    solution = solve(problem, scheme=scheme)
    solution.save(tmp_path / "a")
    loaded = load(tmp_path / "a")
    assert pickle.loads(pickle.dumps(solution)).problem == problem
    assert loaded.problem == problem and loaded.to_dict() == solution.to_dict()
    assert loaded.material == problem.material.name.replace("formula", "own")
    assert np.array_equal(loaded.cauchy_stress(POINTS), solution.cauchy_stress(POINTS))


@pytest.mark.parametrize("name", ["graded", "wei-li", "curve-formula"])
def test_format_1_still_opens(name):
    expected = json.loads((ROOT / "tests/data/solution-1.json").read_text())[name]
    solution = load(ROOT / f"tests/data/solution-1-{name}.npz")
    assert solution.energy == expected["energy"]
    assert np.allclose(solution.deformation(POINTS), expected["deformation"], rtol=1e-12)
    assert np.allclose(solution.cauchy_stress(POINTS), expected["cauchy_stress"], rtol=1e-11)
    again = solve(solution.problem, scheme=solution.scheme, start=solution)
    assert error(again, solution) < 1e-4


FIELDS_1 = json.loads((ROOT / "tests/data/fields-1.json").read_text())


@pytest.mark.parametrize("name", FIELDS_1)
def test_format_1_keeps_its_fields_and_serves_as_a_start(tmp_path, name):
    stored = load(ROOT / f"tests/data/solution-1-{name}.npz")
    stored.save(tmp_path / "again.npz")
    expected = dict(FIELDS_1[name])
    points = expected.pop("points")
    for solution in (stored, load(tmp_path / "again.npz")):
        for field, values in expected.items():
            for found, value in zip(getattr(solution, field)(points), values, strict=True):
                assert np.abs(found - value).max() <= 1e-10 * np.abs(value).max()
    inputs = stored.to_dict()["inputs"]
    settings = {key: inputs[key] for key in ("rtol", "scheme", "N", "M")}
    warm, cold = (solve(stored.problem, **settings, start=start) for start in (stored, None))
    assert warm.converged and error(warm, stored) < inputs["rtol"]
    assert warm.iterations["tao"] < cold.iterations["tao"]


@pytest.mark.parametrize(
    "path", sorted(ROOT.glob("tests/data/solution-[23]-*.npz")), ids=lambda path: path.stem
)
def test_later_formats_open_with_the_fields_that_they_were_saved_with(path):
    stored, (_, version, name) = load(path), path.stem.split("-", 2)
    expected = json.loads((ROOT / f"tests/data/fields-{version}.json").read_text())[name]
    points = np.pad(POINTS, [(0, 0), (0, stored.problem.dim - 2)])
    for field, values in expected.items():
        assert np.allclose(getattr(stored, field)(points), values, 1e-9, 1e-9)


@pytest.mark.parametrize("name", ["ring", "rubber-ball", "inflated"])
def test_a_file_without_a_shear_serves_as_a_start(name):
    stored = load(ROOT / f"tests/data/solution-2-{name}.npz")
    warm = solve(stored.problem, start=stored)
    assert warm.converged and not warm.warnings and error(warm, solve(stored.problem)) < 2e-8


def test_results_keep_the_keys_of_format_1(oval):
    stored, now = json.loads((ROOT / "tests/data/result-1.json").read_text()), oval.to_dict()
    assert now.keys() >= stored.keys() and error(now, stored) < 1e-8
    for group in ("inputs", "iterations", "timings", "versions"):
        assert now[group].keys() >= stored[group].keys()


def test_a_solution_starts_another_resolution_or_a_nearby_problem(oval):
    finer = solve(Problem(), N=40, M=30, start=oval)
    assert error(finer, OVAL) < 1e-9 and finer.iterations["tao"] < oval.iterations["tao"]
    assert error(solve(Problem(boundary=Stretch(2.8, 2)), start=oval), REFERENCE["oval"][4]) < 1e-8
    assert error(solve(Problem(boundary=Stretch(2)), start=oval), REFERENCE["radial"][2]) < 1e-8
    problem = Problem(1e-3, 1.0, bent)
    assert error(solve(problem, start=oval), solve(problem)) < 1e-8


def rewritten(path, **changes):
    with np.load(path) as arrays:
        contents = dict(arrays) | changes
    np.savez(path, **contents)


def test_damaged_and_newer_files_get_a_message(tmp_path, oval):
    path = tmp_path / "a.npz"
    oval.save(path)
    whole = path.read_bytes()
    for damaged in (
        b"",
        b"text",
        whole[: len(whole) // 2],
        whole[:3000] + b"\xff" * 8 + whole[3008:],
    ):
        path.write_bytes(damaged)
        with pytest.raises(InputError, match="damaged"):
            load(path)
    path.write_bytes(whole)
    rewritten(path, format_version=4)
    with pytest.raises(InputError, match=r"version 4.*upgrade"):
        load(path)


def test_loading_runs_no_code(tmp_path, oval):
    class Trap:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "sprung"),)

    path = tmp_path / "a.npz"
    oval.save(path)
    record = json.loads(np.load(path)["record"].tobytes())
    record["result"]["inputs"]["material"] = {
        "name": "formula",
        "W": f"open('{tmp_path}/sprung', 'w')",
    }
    for change in (np.array([Trap()]), np.frombuffer(json.dumps(record).encode(), np.uint8)):
        oval.save(path)
        rewritten(path, record=change)
        with pytest.raises(InputError, match="damaged"):
            load(path)
    assert not (tmp_path / "sprung").exists()


def test_a_failed_write_keeps_the_old_file(tmp_path):
    (tmp_path / "a").write_text("old")
    with pytest.raises(InputError, match="No space"), replacing(tmp_path / "a") as scratch:
        scratch.write_text("half")
        raise OSError(28, "No space left on device")
    assert [path.read_text() for path in tmp_path.iterdir()] == ["old"]


def test_vtk_reads_the_deformed_ring(tmp_path, oval):
    write_vtk(oval, tmp_path / "a.vtu")
    reader = vtkXMLUnstructuredGridReader()
    reader.SetFileName(str(tmp_path / "a.vtu"))
    reader.Update()
    grid = reader.GetOutput()
    points = vtk_to_numpy(grid.GetPoints().GetData())
    names = ("displacement", "det_F", "cauchy_stress")
    displacement, det, stress = (vtk_to_numpy(grid.GetPointData().GetArray(name)) for name in names)
    reference = (points - displacement)[-500:, :2]
    assert np.allclose(det[-500:], oval.det(reference))
    assert np.allclose(stress.reshape(-1, 3, 3)[-500:, :2, :2], oval.cauchy_stress(reference))
    x, y = points[vtk_to_numpy(grid.GetCells().GetConnectivityArray()).reshape(-1, 4), :2].T
    area = np.sum(x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)) / 2
    assert area == pytest.approx(np.pi * 2.4 * 2 - oval.cavity_area, rel=2e-3)
