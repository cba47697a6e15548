"""The solve command as a user meets it."""

import json
import os
import re

import pytest
from support import OVAL, REFERENCE, ROOT, error, python, script

import petsccav
from petsccav.cli.catalogue import COMMANDS, OPTIONS, help_text
from petsccav.studies.benchmark.suite import MEASURES
from petsccav.studies.paper.report import EXPERIMENTS


def test_default_run_shows_snes_and_a_summary(tmp_path):
    done = script("solve", "-snes_monitor", "-cav_output", "a.json", ranks=4, cwd=tmp_path)
    assert done.returncode == 0 and not done.stderr
    norms = [float(norm) for norm in re.findall(r"SNES Function norm (\S+)", done.stdout)]
    assert norms[0] > 1e-3 and norms[-1] < 1e-10
    assert [done.stdout.count(text) for text in ("22.8164202", "1.64462409", "1.45701092")] == [
        1
    ] * 3
    result = json.loads((tmp_path / "a.json").read_text())
    assert result["converged"] is True and result["ranks"] == 4 and error(result, OVAL) < 1e-8
    assert result["inputs"]["boundary"]["stretch"] == [2.4, 2.0]


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("-cav_eps 2", "-cav_eps must be less than gamma"),
        ("-cav_stretch 2,-1", "-cav_stretch must be finite and greater than 0"),
        ("-cav_gamma nan", "-cav_gamma needs a finite number"),
        ("-cav_p soft", "-cav_p needs a finite number"),
        ("-cav_eps -cav_gamma 1", "-cav_eps needs a value"),
        ("-cav_N 15", "-cav_N must be even"),
        ("-cav_N 100000", "too large"),
        ("-cav_strech 2", "did you mean -cav_stretch?"),
        ("-cav_stretch 2.4 2", "'2' after -cav_stretch 2.4"),
        ("-cav_sweep_eps 1e-3", "belongs to the sweep command"),
        ("-cav_matrix 2,0,0,2 -cav_stretch 2", "both set the load"),
        ("-cav_material neo-hookean -cav_p 1.4", "-cav_p is not a constant"),
        ("-cav_material absent.py:W", "absent.py"),
        ("-cav_load absent.npz", "absent.npz"),
        ("-options_file absent.opts", "absent.opts"),
        ("-snes_monitor -cav_output nowhere/a.json", "no folder"),
        ("-cav_output a -cav_save a", "would overwrite"),
        ("-snes_type bogus", "bogus"),
    ],
)
def test_bad_input_gets_one_message_before_any_output(tmp_path, words, cause):
    done = script("solve", *words.split(), cwd=tmp_path)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and cause in message and not done.stdout
    assert not os.listdir(tmp_path)


def test_bad_input_is_reported_once_on_many_ranks():
    done = script("solve", "-cav_output", "/nowhere/a.json", ranks=3)
    assert done.returncode == 2 and done.stderr.count("petsccav: error") == 1
    assert "Traceback" not in done.stderr


def test_a_failed_solve_exits_3_and_still_writes_its_files(tmp_path):
    words = "-tao_max_it 1 -snes_max_it 0 -cav_output a.json -cav_plot a.png -cav_save a.npz"
    done = script("solve", *words.split(), cwd=tmp_path)
    assert done.returncode == 3 and "iteration limit" in done.stderr
    assert json.loads((tmp_path / "a.json").read_text())["converged"] is False
    assert sorted(os.listdir(tmp_path)) == ["a.json", "a.npz", "a.png"]


def test_only_the_unused_option_gets_a_warning_and_the_log_has_our_events():
    done = script("solve", "-snes_monitr", "-tao_monitor", "-ksp_type", "preonly", "-log_view")
    assert done.returncode == 0
    assert done.stderr.splitlines() == [
        "petsccav: warning: nothing used -snes_monitr; check the spelling"
    ]
    for name in ("Cav TAO", "Cav SNES", "CavEnergy", "CavProduct", "CavFactor"):
        assert name in done.stdout


def test_command_line_wins_over_a_file_and_the_environment(tmp_path):
    (tmp_path / "a.opts").write_text("-cav_eps 0.5\n-cav_stretch 2\n", encoding="utf-16")
    environment = {"PETSC_OPTIONS": "-options_file a.opts -cav_output a.json"}
    assert (
        python(
            "-m", "petsccav", "solve", "-CAV_EPS", "1d-2", cwd=tmp_path, **environment
        ).returncode
        == 0
    )
    assert error(json.loads((tmp_path / "a.json").read_text()), REFERENCE["radial"][0]) < 1e-8


def test_a_foreign_mpiexec_is_detected():
    done = script("solve", PMI_SIZE="4")
    assert done.returncode == 2 and "belongs to another MPI" in done.stderr


def test_help_and_the_manual_cover_every_option():
    assert script("solve", "-help").stdout.strip() == help_text("solve")
    manual = (ROOT / "docs/options.md").read_text()
    everything = "".join(map(help_text, COMMANDS))
    for option in OPTIONS:
        assert f"-cav_{option.name} " in everything, option
        assert f"`-cav_{option.name}" in manual
    assert all(name in everything for name in [*EXPERIMENTS, *MEASURES])


def test_importing_and_solving_leave_the_hosts_arguments_alone():
    program = (
        "import sys, petsccav\n"
        "assert 'petsc4py' not in sys.modules and 'mpi4py' not in sys.modules\n"
        "assert petsccav.solve(petsccav.Problem()).converged\n"
        "print(sys.argv[1:])"
    )
    done = python("-c", program, "-help", "-tao_type", "bogus")
    assert done.stdout == "['-help', '-tao_type', 'bogus']\n"


@pytest.mark.parametrize(
    ("words", "truth"),
    [
        ("-options_file examples/oval.opts", OVAL),
        ("-options_file examples/paper.opts", REFERENCE["wei_li_discrete"][3]),
    ],
)
def test_example_options_files(tmp_path, words, truth):
    assert script("solve", *words.split(), "-cav_output", tmp_path / "a", cwd=ROOT).returncode == 0
    assert error(json.loads((tmp_path / "a").read_text()), truth) < 1e-10


@pytest.mark.parametrize("name", ["yeoh", "logarithmic"])
def test_example_materials(name):
    done = script("solve", "-cav_material", f"examples/materials.py:{name}", cwd=ROOT)
    assert done.returncode == 0 and not done.stderr


@pytest.mark.parametrize(
    ("command", "name", "words", "printed"),
    [
        ("sweep", "inflation", [], "peak of the pressure at tension 0: 2.16967"),
        ("onset", "onset", ["-cav_sweep_ratio", "1"], " 2.49999"),
        ("fit", "fit", ["-cav_data", "examples/needle.csv"], "0.2698"),
    ],
)
def test_example_studies(tmp_path, command, name, words, printed):
    words = ["-options_file", f"examples/{name}.opts", *words, "-cav_plot", tmp_path / "a.png"]
    done = script(command, *words, cwd=ROOT)
    assert done.returncode == 0 and printed in done.stdout and (tmp_path / "a.png").exists()


def test_example_program_and_boundary_file_agree():
    program = python(ROOT / "examples/stress_on_the_boundary.py").stdout
    assert program.count("1.2522864312") == 2
    energy = float(re.search(r"energy (\S+)", program)[1])
    done = script("solve", "-cav_eps", "1e-3", "-cav_boundary_file", ROOT / "examples/boundary.csv")
    assert float(re.search(r"energy +(\S+)", done.stdout)[1]) == pytest.approx(energy, rel=1e-8)


def test_a_start_of_another_body_gets_a_warning(tmp_path):
    ball = petsccav.solve(petsccav.Problem(0.1, 1.0, petsccav.Stretch(1.2), dim=3))
    ball.save(tmp_path / "ball.npz")
    done = script("solve", "-cav_load", "ball.npz", "-cav_vtk", "a.vtu", cwd=tmp_path)
    assert "default dim, eps, boundary, material" in done.stderr and "plot ball.npz" in done.stderr
    assert "another body, a compressible ball, and was passed over" in done.stderr
    words = "-cav_load ball.npz -cav_dim 3 -cav_eps 0.09 -cav_stretch 1.25"
    assert not script("solve", *words.split(), cwd=tmp_path).stderr


def test_help_groups_the_options_by_what_they_describe():
    def headings_over(name, command):
        groups = help_text(command).split("\n\n")
        return [group.partition(":")[0] for group in groups if f"\n  -cav_{name} " in group]

    assert headings_over("gamma", "solve") == ["The body"]
    assert headings_over("mu", "onset") == ["The material"]
    assert headings_over("volume", "sweep") == ["The load in its cavities"]
    assert "The cases" not in help_text("solve") and "The cases" in help_text("sweep")
    assert max(len(line) for each in COMMANDS for line in help_text(each).splitlines()) <= 100
