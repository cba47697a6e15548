"""Several voids: reference values, the single ring, invariances, competition and the files."""

import json
from dataclasses import replace

import meshio
import numpy as np
import pytest
from bodies import check_derivatives_and_factor, disturbed, rigged
from support import REFERENCE_2, ROOT, bent, problem_from_options, read_rows, script

import petsccav
from petsccav import InputError, Matrix, NeoHookean, Problem, Stretch, Void, load, solve, sweep
from petsccav.driver import step_log
from petsccav.runtime import PETSc

CASES = {case["name"]: case for case in REFERENCE_2["voids"]}
HAS_MUMPS = PETSc.Sys.hasExternalPackage("mumps")
TWO = [Void(0.35, 0, 0.03), Void(-0.3, 0.1, 0.05)]
PAIR = Problem(boundary=Stretch(1.5, 1.4), voids=TWO)
SIZES = ("cavity_area", "semi_major", "semi_minor")


def sizes(result):
    voids = result["voids"] if isinstance(result, dict) else result.voids
    return np.array([[void[name] for name in SIZES] for void in voids])


def centroids(solution):
    return np.array([void["centroid"] for void in solution.voids])


def write_voids(path, voids):
    path.write_text("x,y,radius\n" + "".join(f"{v.x},{v.y},{v.radius}\n" for v in voids))
    return path


@pytest.fixture(scope="module")
def pair():
    return solve(PAIR, 1e-6)


@pytest.mark.parametrize(("name", "rtol"), [*((name, 1e-6) for name in CASES), ("A", 1e-8)])
def test_reference_values(name, rtol):
    case = CASES[name]
    solution = solve(problem_from_options(case["options"] | {"voids": case["voids"]}), rtol)
    expected = case["results"]
    assert solution.converged and solution.stable and not solution.warnings
    assert solution.energy == pytest.approx(expected["energy"], rel=rtol)
    assert np.allclose(sizes(solution), sizes(expected), rtol, 0)
    for found, void in zip(solution.voids, expected["voids"], strict=True):
        assert np.allclose(found["centroid"], void.get("centroid", found["centroid"]), 0, rtol)
    assert solution.cavity_area == pytest.approx(sizes(expected)[:, 0].sum(), rel=rtol)
    assert solution.semi_major == pytest.approx(sizes(expected)[0, 1], rel=rtol)


@pytest.mark.parametrize(
    "ring",
    [
        Problem(1e-6, 1.0, Stretch(2.4, 2)),
        Problem(1e-6, 1.0, Stretch(1.4, 1.2)),
        Problem(0.1, 2.0, lambda t: 1.4 * np.array(bent(t)), pressure=0.2, tension=0.01),
        Problem(0.05, 1.0, Matrix([[1.1, 0.2], [-0.1, 1.05]]), NeoHookean(), incompressible=True),
        Problem(0.05, 1.0, Stretch(1.1, 1.05), NeoHookean(1, 1e4)),
        Problem(
            0.2, 1.0, material=petsccav.Gent(30, 1, 10), outer="free", pressure=0.6, tension=0.02
        ),
    ],
    ids=["open", "shut", "curve", "incompressible", "stiff", "free"],
)
def test_one_centred_void_is_the_single_ring(ring):
    expected = solve(ring)
    # rtol alone promises nothing of the fields at a point.
    found = solve(replace(ring, voids=[Void(0, 0, ring.eps)]), 1e-6, stress_rtol=1e-2)
    assert found.converged and found.stable
    for name in ("energy", *SIZES, "stress1", "stress2", "mean_stretches"):
        assert getattr(found, name) == pytest.approx(
            getattr(expected, name), rel=1e-6, abs=1e-14 + 1e-6 * ("stress" in name)
        )
    z = ring.gamma * np.geomspace(0.21, 1, 9) * np.exp(1j * np.arange(9))
    points = np.column_stack([z.real, z.imag])
    assert np.allclose(found.deformation(points), expected.deformation(points), 0, 1e-5)
    assert np.allclose(found.cauchy_stress(points), expected.cauchy_stress(points), 1e-2, 1e-2)


def test_order_and_rotation_change_nothing(pair):
    reordered = solve(replace(PAIR, voids=TWO[::-1]), 1e-6)
    assert np.array_equal(sizes(reordered), sizes(pair)[::-1])
    cos, sin = np.cos(2.0), np.sin(2.0)
    turn = np.array([[cos, -sin], [sin, cos]])
    voids = [Void(*turn @ [void.x, void.y], void.radius) for void in TWO]
    turned = solve(Problem(boundary=Matrix(turn @ np.diag([1.5, 1.4]) @ turn.T), voids=voids), 1e-6)
    assert np.allclose(sizes(turned), sizes(pair), 1e-6, 0)
    assert np.allclose(centroids(turned), centroids(pair) @ turn.T, 0, 1e-6)


@pytest.mark.parametrize("form", ["compressible", "mixed", "descending"])
def test_derivatives_and_the_factor_within_a_held_wall(form):
    loads = {"boundary": Stretch(1.0), "pressure": 0.1, "tension": 1e-3}
    with rigged(replace(PAIR, incompressible=form != "compressible", **loads)) as rig:
        rig.descending = form == "descending"
        energy = rig.energy(rig.start)
        check_derivatives_and_factor(energy, disturbed(energy, 1e-6))


def test_equal_voids_stop_sharing():
    problem = Problem(boundary=Stretch(2.35), voids=[Void(-0.3, 0, 0.01), Void(0.3, 0, 0.01)])
    solution = solve(problem, 1e-3)
    assert solution.converged and solution.stable and "saddle" in solution.warnings[0]
    assert max(sizes(solution)[:, 0]) > 3 * min(sizes(solution)[:, 0])
    assert solution.iterations["tao"] > 0


def test_a_thin_ligament_is_not_taken_for_a_saddle():
    problem = Problem(boundary=Stretch(1.5), voids=[Void(-0.125, 0, 0.1), Void(0.125, 0, 0.1)])
    solution = solve(problem, 3e-3)
    assert solution.converged and solution.stable and not solution.warnings
    assert sizes(solution)[0] == pytest.approx(sizes(solution)[1], rel=3e-3)


def test_a_start_with_another_tension_leads_to_this_ones_state():
    start = solve(replace(PAIR, boundary=Stretch(1.1), tension=0.01), 1e-3)
    slack = replace(PAIR, boundary=Stretch(1.1))
    warm, cold = solve(slack, 1e-3, start=start), solve(slack, 1e-3)
    assert warm.converged and not warm.warnings and np.allclose(sizes(warm), sizes(cold), 2e-3, 0)
    assert not np.allclose(sizes(start), sizes(cold), 2e-2, 0)


def test_a_tension_that_would_close_the_void_at_rest_grows_with_the_load():
    ring = Problem(0.01, 1.0, Stretch(1.8), tension=0.02)
    body = Problem(boundary=Stretch(1.8), tension=0.02, voids=[Void(0, 0, 0.01)])
    solution = solve(body, 1e-4)
    assert solution.converged and "raised with the load" in solution.warnings[0]
    assert solution.cavity_area == pytest.approx(solve(ring).cavity_area, rel=1e-4)
    assert "void 1 closes up" in solve(replace(body, tension=0.5), 1e-3).reason


def test_solves_each_from_the_last_do_not_grow_ever_finer():
    solution = None
    for l1 in np.linspace(1.3, 1.4, 5):
        problem = replace(PAIR, boundary=Stretch(l1))
        solution = solve(problem, 1e-4, start=solution)
    cold = solve(problem, 1e-4)
    assert solution.converged and not solution.warnings and solution.N <= cold.N + 8
    assert np.allclose(sizes(solution), sizes(cold), 2e-4, 0)


def test_a_start_from_another_body_gets_a_warning(pair):
    (warning,) = solve(Problem(boundary=Stretch(1.1), voids=TWO[:1]), 1e-3, start=pair).warnings
    assert "began from rest" in warning


def test_a_pressure_above_the_shells_limit_ends_the_loading():
    """The shell bears at most log(1 / radius), which is 2.996."""
    rubber = {"material": NeoHookean(), "incompressible": True, "outer": "free"}
    solution = solve(Problem(voids=[Void(0, 0, 0.05)], pressure=3.1, **rubber), 1e-3)
    assert not solution.converged and "grow without limit" in solution.reason


def test_each_void_may_have_its_own_pressure():
    voids = [Void(-0.4, 0, 0.05, pressure=0.5), Void(0.4, 0, 0.05)]
    problem = Problem(
        material=NeoHookean(1, 10), outer="free", pressure=0.1, voids=voids, box=(2, 1.5)
    )
    solution = solve(problem, 1e-4)
    for void, pressure in zip(voids, (0.5, 0.1), strict=True):
        stress = solution.cauchy_stress([void.x + void.radius, 0])
        assert stress[0, 0] == pytest.approx(-pressure, abs=2e-3)
    assert np.abs(solution.outer_traction([0.1, 1.5, 3.0])).max() < 1e-3


def test_a_tiny_void_half_a_radius_from_the_wall():
    """At that scale the wall is flat, so the cavity scales with the void."""
    small, tiny = (
        solve(Problem(boundary=Stretch(1.2), voids=[Void(1 - 1.5 * r, 0, r)]), 1e-3)
        for r in (1e-3, 1e-6)
    )
    assert tiny.converged and tiny.semi_major == pytest.approx(1e-3 * small.semi_major, rel=3e-3)
    solid = tiny._state.layout.mesh.tiling.sites[1:]
    gradients = tiny.deformation_gradient(np.column_stack([solid.real, solid.imag])[-3:])
    assert np.allclose(gradients, 1.2 * np.eye(2), atol=1e-3)


def test_a_material_that_locks_ends_the_loading():
    rubber = {"material": petsccav.Gent(5), "incompressible": True}
    solution = solve(Problem(boundary=Stretch(1.3), voids=[Void(0.2, 0, 0.1)], **rubber), 1e-4)
    assert not solution.converged and "locks" in solution.reason


def test_a_cavity_that_wrinkles_ends_the_loading():
    solution = solve(replace(PAIR, boundary=Stretch(0.6)), 1e-3)
    assert not solution.converged and "wrinkles at void" in solution.reason
    assert "of the load was reached" in solution.reason


def test_a_burst_names_the_void_and_the_load():
    solution = solve(Problem(outer="free", pressure=3.0, voids=TWO), 1e-4)
    assert not solution.converged and "passes a peak" in solution.reason
    assert "% of the load was reached, and void " in solution.reason


@pytest.mark.parametrize(
    ("keywords", "cause"),
    [
        ({"voids": [*TWO, Void(0.36, 0.03, 0.02)]}, "rows 1 and 3 that overlap"),
        ({"voids": [*TWO, Void(0.95, 0, 0.1)]}, "row 3 that leaves"),
        ({"voids": TWO, "box": (0.72, 1)}, "row 1 that leaves or touches the box"),
        ({"voids": [Void(0, 0, 0.1)] * 2001}, "the limit is 2,000"),
        ({"voids": TWO, "dim": 3}, "row 2 that is off the axis"),
        ({"voids": [Void(0, 0, 0.1, pressure=1)], "volume": 2}, "none may have its own"),
        ({"voids": TWO, "dead_load": 1}, "dead_load is not available"),
        ({"box": (2, 2), "boundary": bent}, "box takes an affine"),
        ({"voids": TWO, "boundary": Stretch(0.9), "incompressible": True}, "no area"),
    ],
)
def test_bad_bodies_are_refused(keywords, cause):
    with pytest.raises(InputError, match=cause):
        solve(Problem(**keywords))


def test_fields_are_consistent_everywhere(pair):
    rng = np.random.default_rng(0)
    z = np.sqrt(rng.uniform(0, 0.99, 400)) * np.exp(2j * np.pi * rng.random(400))
    z = z[(np.abs(z - 0.35) > 0.031) & (np.abs(z + 0.3 - 0.1j) > 0.051)]
    points = np.column_stack([z.real, z.imag])
    slopes = [pair.deformation(points + h) - pair.deformation(points - h) for h in 1e-6 * np.eye(2)]
    assert np.allclose(np.stack(slopes, axis=-1) / 2e-6, pair.deformation_gradient(points), 0, 1e-6)
    x, y = pair.cavity_outline(2000, void=0).T
    assert (x @ np.roll(y, -1) - y @ np.roll(x, -1)) / 2 == pytest.approx(
        sizes(pair)[0, 0], rel=1e-5
    )
    with pytest.raises(InputError, match="is in void 2"):
        pair.det([-0.3, 0.1])


@pytest.mark.parametrize(
    ("ranks", "words"),
    [
        (2, "-voids_pc_factor_mat_solver_type petsc"),
        (3, "-voids_pc_factor_mat_solver_type mumps" * HAS_MUMPS),
        (1, "-tao_type blmvm -ksp_type gmres"),
    ],
)
def test_the_command_on_any_rank_count(tmp_path, pair, ranks, words):
    write_voids(tmp_path / "v.csv", TWO)
    words += (
        " -cav_voids v.csv -cav_stretch 1.5,1.4 -cav_rtol 1e-6 -cav_output a.json -cav_save a.npz"
    )
    done = script(
        "solve",
        *words.split(),
        *["-cav_vtk", "a.vtu", "-cav_plot", "a.png"] * (ranks == 2),
        ranks=ranks,
        cwd=tmp_path,
    )
    assert done.returncode == 0 and "void 2  " in done.stdout and "warning" not in done.stderr
    assert np.allclose(sizes(json.loads((tmp_path / "a.json").read_text())), sizes(pair), 1e-6, 0)
    assert np.allclose(load(tmp_path / "a.npz").cavity_outline(), pair.cavity_outline(), 0, 1e-6)
    assert not list(tmp_path.glob("*checkpoint*"))
    if ranks == 2:
        mesh = meshio.read(tmp_path / "a.vtu")
        x, y, _ = mesh.points[mesh.cells[0].data].T
        area = np.sum(x * np.roll(y, -1, axis=0) - y * np.roll(x, -1, axis=0)) / 2
        assert area == pytest.approx(np.pi * 1.5 * 1.4 - pair.cavity_area, rel=5e-3)


@pytest.mark.parametrize("rtol", [1e-4, 1e-5, 1e-6])
def test_voids_that_compete_at_the_knee_meet_the_tolerance(rtol):
    """Their areas feel an error a hundredfold, and neighbouring radial degrees share it."""
    voids = [Void(0.1, 0, 2e-5), Void(-0.3, 0, 1e-5)]
    solution = solve(Problem(boundary=Stretch(1.6), voids=voids), rtol)
    error = np.abs(sizes(solution)[:, 0] / [0.095255183, 0.022943395] - 1).max()
    assert solution.converged and error < max(solution.error_estimate, 5e-8)


@pytest.mark.skipif(not HAS_MUMPS, reason="this PETSc has no MUMPS")
def test_a_factorisation_that_fails_is_no_verdict(petsc_options):
    voids = [Void(x, y, 0.05) for x in (-0.5, 0, 0.5) for y in (-0.5, 0, 0.5)]
    problem = Problem(boundary=Stretch(1.05), voids=voids)
    petsc_options(mat_mumps_icntl_23=1, voids_pc_factor_mat_solver_type="mumps")
    failed = solve(problem, 1e-4)
    assert not failed.converged and failed.stable is None and "out of memory" in failed.reason
    petsc_options(ours_voids_pc_factor_mat_solver_type="mumps")
    assert solve(problem, 1e-4, options_prefix="ours_").stable


def test_a_stored_body_opens_and_starts_another():
    stored = load(ROOT / "tests/data/solution-2-voids.npz")
    again = solve(stored.problem, 1e-3)
    points = [[0.9, 0.1], [0, 0], [0.39, 0]]
    assert np.allclose(stored.deformation(points), again.deformation(points), 0, 1e-3)
    nearby = replace(stored.problem, boundary=Stretch(1.31))
    warm, cold = (solve(nearby, 1e-3, start=start) for start in (stored, None))
    assert np.allclose(sizes(warm), sizes(cold), 1e-3, 0) and not warm.warnings
    # A start that was passed over would give the same sizes, but not for less work.
    assert warm.iterations["hessians"] < 0.8 * cold.iterations["hessians"]


def test_a_killed_solve_goes_on_from_its_last_step(tmp_path, monkeypatch, capsys, pair):
    monkeypatch.setattr(step_log, "_SECONDS_BETWEEN", 0)
    keep, path = step_log.CheckpointLog.step, tmp_path / "c.npz"

    def killed_halfway(log, journey):
        keep(log, journey)
        if journey.share > 0.5:
            raise KeyboardInterrupt

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(step_log.CheckpointLog, "step", killed_halfway)
        solve(PAIR, 1e-6, checkpoint=path)
    assert not load(path).converged
    with pytest.raises(InputError, match="not a checkpoint of this problem"):
        solve(replace(PAIR, pressure=0.1), checkpoint=path)
    resumed = solve(PAIR, 1e-6, checkpoint=path, progress=True)
    shown = capsys.readouterr().err
    assert "refining to N" in shown
    assert "going on from" in shown and "100.0% of the load" in shown and "step 1:" not in shown
    assert np.allclose(sizes(resumed), sizes(pair), 1e-6, 0) and not path.exists()


def test_a_sweep_gives_each_voids_history_and_resumes(tmp_path):
    arguments = {"stretch": [1.3, 1.5, 1.6], "rtol": 1e-4, "output": tmp_path / "a.csv"}
    rows = sweep(PAIR, **arguments)
    alone = solve(replace(PAIR, boundary=Stretch(1.6)), 1e-4)
    assert [rows[2][f"void{i}_cavity_area"] for i in (1, 2)] == pytest.approx(
        sizes(alone)[:, 0], rel=1e-4
    )
    lines = arguments["output"].read_text().splitlines(keepends=True)
    arguments["output"].write_text("".join(lines[:-1]))
    again = sweep(PAIR, **arguments)
    first = solve(replace(PAIR, boundary=Stretch(1.3)), 1e-4)
    assert again[0]["void2_centroid_x"] == pytest.approx(centroids(first)[1, 0], abs=1e-4)
    assert float(read_rows(arguments["output"])[2]["void1_semi_minor"]) == pytest.approx(
        rows[2]["void1_semi_minor"], rel=1e-4
    )
    assert [len(axes.lines) for axes in petsccav.plot(rows).axes[:2]] == [2, 2]
    with pytest.raises(InputError, match="different sweep"):
        sweep(replace(PAIR, voids=TWO[1:]), **arguments)


def test_a_table_of_voids_is_read_as_spreadsheets_save_it(tmp_path):
    path = tmp_path / "v.csv"
    path.write_text("\ufeffX (mm);Y (mm);R (um);Pressure;label\n0,5;0;20;;a\n-0,5;0,1;10;2;b\n")
    assert petsccav.read_voids(path) == [Void(0.5, 0, 0.02), Void(-0.5, 0.1, 0.01, 2)]
    path.write_text("x,y,radius\n0,0,0.1\n0.5,0,-1\n")
    with pytest.raises(InputError, match="line 3: radius must be"):
        petsccav.read_voids(path)
    for error in ("#DIV/0!", "#N/A", "#WERT!", "#####"):
        path.write_text(f"x,y,radius\n#####\n0,0,0.1\n{error},0.5,0.1\n")
        with pytest.raises(InputError, match="line 4"):
            petsccav.read_voids(path)
