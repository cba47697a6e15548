"""PETSc's options do what a PETSc user expects."""

import re

import pytest
from petsc4py import PETSc
from support import OVAL, error, script

from petsccav import InputError, Problem, convergence_study, solve, sweep


@pytest.fixture
def viewed(tmp_path, petsc_options):
    """Solves the oval case with these options. Returns what a viewer of theirs wrote, too."""

    def run(viewer, **options):
        petsc_options(**options, **{viewer: f":{tmp_path / 'view.txt'}"})
        return solve(Problem()), (tmp_path / "view.txt").read_text()

    return run


@pytest.mark.parametrize(
    ("viewer", "options", "shown"),
    [
        ("tao_view", {}, "type: bnls"),
        ("snes_view", {}, "type is BROYDEN"),
        ("ksp_view", {}, "type: gmres"),
        ("tao_view", {"tao_type": "blmvm"}, "type: blmvm"),
        ("tao_view", {"tao_type": "bntr"}, "type: bntr"),
        ("tao_view", {"tao_bnk_pc_type": "jacobi"}, "type: jacobi"),
        ("snes_view", {"snes_type": "newtonls"}, "type: newtonls"),
        ("snes_view", {"snes_type": "ksponly"}, "type: ksponly"),
        ("snes_view", {"snes_type": "vinewtonrsls"}, "type: vinewtonrsls"),
        ("snes_view", {"snes_type": "newtonls", "snes_mf_operator": None}, "type: mffd"),
        ("snes_view", {"snes_mf_operator": None}, "type: qn"),
        ("snes_view", {"snes_qn_type": "lbfgs"}, "type is LBFGS"),
        ("ksp_view", {"pc_type": "lu"}, "type: lu"),
        ("ksp_view", {"pc_type": "jacobi"}, "type: jacobi"),
        ("ksp_view", {"ksp_type": "bcgs"}, "type: bcgs"),
        ("ksp_view", {"ksp_type": "preonly"}, "type: preonly"),
    ],
    ids=str,
)
def test_other_solvers_run_and_reach_the_same_answer(viewed, viewer, options, shown):
    solution, view = viewed(viewer, **options)
    assert shown in view
    assert solution.converged and solution.stable and error(solution, OVAL) < 1e-8
    assert solution.iterations["tao"] > 0 and solution.iterations["snes"] > 0


@pytest.mark.parametrize("words", ["-tao_test_hessian", "-snes_type newtonls -snes_test_jacobian"])
@pytest.mark.parametrize("scheme", ["graded", "wei-li"])
def test_petsc_finds_the_hessian_exact(words, scheme):
    sizes = f"-cav_scheme {scheme} -cav_eps 0.1 -cav_N 8 -cav_M 6"
    printed = script("solve", *words.split(), *sizes.split()).stdout
    errors = [float(each) for each in re.findall(r"fd\|\|_F/\|\|[HJ]\|\|_F = ([^,]+),", printed)]
    assert errors and max(errors) < 1e-5


@pytest.mark.parametrize("solver", ["snes", "ksp", "tao"])
def test_a_monitors_file_holds_every_line(tmp_path, solver):
    words = ["-cav_scheme", "wei-li", "-cav_M", "8", "-cav_eps", "0.1", f"-{solver}_monitor"]
    expected = [line for line in script("solve", *words).stdout.splitlines() if line[:1] == " "]
    # Older TAO monitors take a bare file name.
    name = "a.txt" if solver == "tao" and PETSc.Sys.getVersion() < (3, 23) else ":a.txt"
    (tmp_path / "a.txt").write_text("from an earlier run\n")
    assert script("solve", *words, name, cwd=tmp_path).returncode == 0
    assert sum(line.split()[0] == "0" for line in expected) > 1
    assert (tmp_path / "a.txt").read_text().splitlines() == expected


def test_snes_convergence_test_is_the_users(viewed):
    solution, reasons = viewed("snes_converged_reason", snes_convergence_test="skip", snes_max_it=6)
    assert set(re.findall(r"due to (.*)", reasons)) == {"CONVERGED_ITS iterations 6"}
    assert solution.converged and error(solution, OVAL) < 1e-8


def test_snes_max_funcs_is_kept(viewed):
    _, reasons = viewed("snes_converged_reason", snes_max_funcs=2)
    assert "DIVERGED_FUNCTION_COUNT" in reasons
    assert max(map(int, re.findall(r"iterations (\d+)", reasons))) == 1


def test_a_stall_at_rounding_is_converged_whatever_snes_says(viewed):
    solution, reasons = viewed("snes_converged_reason", snes_atol=1e-30)
    assert "DIVERGED" in reasons and "CONVERGED_" not in reasons
    assert solution.converged and error(solution, OVAL) < solution.error_estimate


def test_with_another_preconditioner_only_the_checks_factorise():
    log = script("solve", "-pc_type", "jacobi", "-log_view").stdout
    stages = re.findall(r"--- Event Stage \d+: Cav (\w+)(.*?)(?=--- Event|\Z)", log, re.S)
    assert [name for name, events in stages if "CavFactor" in events] == ["checks"]


def test_a_ksp_that_diverges_takes_the_blame(petsc_options):
    petsc_options(pc_type="none", ksp_max_it=2)
    solution = solve(Problem())
    assert not solution.converged and "SNES" not in solution.reason
    assert "KSP stopped with DIVERGED_ITS (it reached its iteration limit)" in solution.reason


@pytest.mark.skipif(not PETSc.Sys.hasExternalPackage("mumps"), reason="this PETSc has no MUMPS")
def test_a_factorisation_of_petscs_that_runs_out_of_memory_says_so(petsc_options):
    petsc_options(pc_type="lu", pc_factor_mat_solver_type="mumps", mat_mumps_icntl_23=1)
    solution = solve(Problem(), N=256, M=28)
    assert not solution.converged and solution.stable is None
    assert "the lu preconditioner failed: its factorisation ran out of memory" in solution.reason


def test_a_prefix_keeps_the_hosts_options_out(petsc_options, tmp_path):
    petsc_options(pc_type="fieldsplit", tao_type="no_such_method")
    petsc_options(ring_tao_type="blmvm", ring_tao_view=f":{tmp_path / 'view.txt'}")
    assert error(solve(Problem(), options_prefix="ring_"), OVAL) < 1e-8
    assert "type: blmvm" in (tmp_path / "view.txt").read_text()
    assert sweep(stretch=[2], options_prefix="ring_")[0]["converged"]
    assert convergence_study(Problem(), [(16, 16)], options_prefix="ring_")[0]["converged"]
    with pytest.raises(InputError, match="PETSc cannot work with these"):
        solve(Problem())
    with pytest.raises(InputError, match="options_prefix must be a word"):
        solve(Problem(), options_prefix="-ring_")


def test_tao_tolerance_governs_the_handover(petsc_options, oval):
    petsc_options(tao_gatol=1e-7)
    assert solve(Problem()).iterations["tao"] > oval.iterations["tao"]


def test_iteration_limits_end_in_a_reason(petsc_options):
    petsc_options(tao_max_it=1, snes_max_it=0)
    solution = solve(Problem())
    assert not solution.converged and solution.stable is None
    assert "DIVERGED_MAX_IT (it reached its iteration limit)" in solution.reason


@pytest.mark.parametrize(
    "options", [{"snes_atol": 1e-2}, {"ksp_type": "preonly", "pc_type": "jacobi"}], ids=str
)
def test_a_loose_solver_cannot_fake_convergence(petsc_options, options):
    petsc_options(**options)
    for solution in (solve(Problem()), solve(Problem(), N=32, M=28)):
        assert not solution.converged or error(solution, OVAL) < 1e-8
