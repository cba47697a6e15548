"""The checkpoint of a solve in load steps: when it goes, and what it blocks."""

from dataclasses import replace

import pytest
from support import python

from petsccav import InputError, Problem, Stretch, Void, load, solve, sweep
from petsccav.driver import step_log

PAIR = Problem(boundary=Stretch(1.2), voids=[Void(0.35, 0, 0.03), Void(-0.3, 0.1, 0.05)])
COMMAND = """
import os, sys
from petsccav.cli import main
from petsccav.driver import step_log
step_log._SECONDS_BETWEEN = 0
rename = os.replace

def full_disk(scratch, target):
    if str(target).endswith(".json") and os.environ["FULL"]:
        raise OSError(28, "No space left on device")
    rename(scratch, target)

os.replace = full_disk
sys.exit(main.main("solve -cav_box 2,2 -cav_eps 0.1 -cav_stretch 1.2 -cav_rtol 1e-3 "
                   "-cav_output a.json".split()))
"""


def test_the_checkpoint_outlives_outputs_that_could_not_be_written(tmp_path):
    failed = python("-c", COMMAND, cwd=tmp_path, FULL="1")
    assert failed.returncode == 2 and "No space left" in failed.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.json.checkpoint.npz"]
    again = python("-c", COMMAND, cwd=tmp_path, FULL="")
    assert again.returncode == 0 and "at 100.0% of the load" in again.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["a.json"]


def test_a_failed_runs_checkpoint_gives_way_to_a_corrected_problem(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(step_log, "_SECONDS_BETWEEN", 0)
    path = tmp_path / "c.npz"
    bursting = replace(PAIR, boundary=None, outer="free", pressure=5.0)
    assert not solve(bursting, 1e-3, checkpoint=path).converged
    assert load(path).problem == bursting
    assert solve(replace(bursting, pressure=0.1), 1e-3, checkpoint=path, progress=True).converged
    assert "failed run with another value of pressure" in capsys.readouterr().err
    assert not path.exists()


def test_an_unfinished_runs_checkpoint_says_why_it_blocks(tmp_path, monkeypatch):
    monkeypatch.setattr(step_log, "_SECONDS_BETWEEN", 0)
    monkeypatch.setattr(step_log.CheckpointLog, "finish", lambda *_: None)
    solve(PAIR, 1e-3, checkpoint=tmp_path / "c.npz")
    with pytest.raises(InputError, match=r"unfinished run .* another value of tension.* delete"):
        solve(replace(PAIR, tension=1e-3), checkpoint=tmp_path / "c.npz")


@pytest.mark.parametrize(
    "call", [lambda: sweep(stretch=[2], output=True), lambda: load(True)], ids=["sweep", "load"]
)
def test_true_is_not_a_file(call):
    with pytest.raises(InputError, match="must be the name of a file, not True"):
        call()


def test_no_rank_is_left_waiting_by_a_bad_checkpoint_or_any_other_error():
    program = """
from mpi4py import MPI
from petsccav import InputError, Problem, parallel, solve
world, seen = MPI.COMM_WORLD, []
for call in (
    lambda: solve(Problem(box=(2, 2)), checkpoint=True),
    lambda: parallel.on_first_rank(world, lambda: 1 / 0),
    lambda: parallel.on_every_rank(world, lambda: 1 / world.rank),
):
    try:
        call()
    except (InputError, RuntimeError, ZeroDivisionError) as error:
        seen.append(str(error))
for line in world.gather("|".join(seen)) or ():
    print(line)
"""
    for line in (lines := python("-c", program, ranks=2).stdout.splitlines()):
        assert "checkpoint must be the name of a file" in line and line.count("by zero") == 2
    assert len(lines) == 2
