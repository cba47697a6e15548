"""A good guest: in a user's program, on their cluster, and in a broken installation."""

import json

import pytest
from mpi4py import MPI
from support import python, script

from petsccav import InputError, Problem, solve
from petsccav.verification import memory

SOLVE = "import petsccav; assert petsccav.solve(petsccav.Problem(0.1)).converged\n"


def test_the_hosts_signals_are_left_alone():
    program = f"""
import signal, subprocess, os
signal.signal(signal.SIGTERM, lambda *_: print("mine"))
{SOLVE}
subprocess.run(["true"], input=b"x" * 10**6)
os.kill(os.getpid(), signal.SIGTERM)
print("survived")
"""
    assert python("-c", program).stdout == "mine\nsurvived\n"


def test_a_child_mpiexec_works_after_a_solve():
    program = f"""
import subprocess, sys
{SOLVE}
subprocess.run(["mpiexec", "-n", "2", sys.executable, "-m", "petsccav", "solve"], check=True)
"""
    assert "on 2 ranks" in python("-c", program).stdout


@pytest.mark.parametrize("count", [3, 4, 6, 9])
def test_an_interrupt_within_a_solver_leaves_the_host_able_to_go_on(count):
    program = f"""
import petsccav
calls = []

class Interrupted(petsccav.PowerLaw):
    def derivatives(self, I1, J):
        calls.append(1)
        if len(calls) == {count} + 2:
            raise KeyboardInterrupt
        return super().derivatives(I1, J)

try:
    petsccav.solve(petsccav.Problem(material=Interrupted()))
except KeyboardInterrupt:
    {SOLVE}
    print("on")
"""
    done = python("-c", program)
    assert (done.returncode, done.stdout) == (0, "on\n"), done.stderr


@pytest.mark.parametrize(
    ("source", "cause"),
    [
        ("raise ModuleNotFoundError('No module named petsc4py')", "petsc4py is not installed"),
        ("raise ValueError('numpy.dtype size changed')", "petsc4py was built for another NumPy"),
    ],
)
def test_a_broken_petsc4py_gets_one_message(tmp_path, source, cause):
    (tmp_path / "petsc4py.py").write_text(source)
    done = script("solve", PYTHONPATH=str(tmp_path))
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and cause in message
    assert cause in python("-c", SOLVE, PYTHONPATH=str(tmp_path)).stderr.splitlines()[-1]


def test_seven_hundred_options_get_one_short_message(tmp_path):
    (tmp_path / "a.opts").write_text("".join(f"-other_{i} 1\n" for i in range(700)))
    (message,) = script("solve", "-options_file", tmp_path / "a.opts").stderr.splitlines()
    assert len(message) < 400 and ("there are 700 options" in message or "690 more" in message)


@pytest.mark.skipif("Open MPI" not in MPI.Get_library_version(), reason="these are its settings")
def test_a_sweep_needs_no_one_sided_windows():
    settings = {"btl": "self,tcp", "btl_tcp_if_include": "lo", "osc": "^ucx,pt2pt,sm"}
    environment = {f"OMPI_MCA_{name}": value for name, value in settings.items()}
    done = script("sweep", "-cav_sweep_stretch", "2:2.4:6", ranks=2, **environment)
    assert done.returncode == 0 and "6 of 6 cases converged" in done.stdout


def test_ranks_that_work_apart_still_share_the_memory():
    program = """
import json
from petsccav import InputError, Problem, convergence_study, sweep
from petsccav.verification import memory
memory.installed_memory = lambda: 1e8
messages = []
for study in (
    lambda: sweep(stretch=[2], ratio=1.2, N=400, M=190),
    lambda: convergence_study(Problem(), [(400, 190)]),
):
    try:
        study()
    except InputError as error:
        messages.append(str(error))
if memory.MPI.COMM_WORLD.rank == 0:
    print(json.dumps(messages))
"""
    messages = json.loads(python("-c", program, ranks=2).stdout)
    assert ["which has 0.05 GB of the machine" in each for each in messages] == [True, True]


@pytest.mark.parametrize(
    ("line", "file"),
    [
        ("0::/slurm/job_7/step_0/task_1", "slurm/job_7/memory.max"),
        ("5:memory:/slurm/job_7/step_0", "memory/slurm/job_7/memory.limit_in_bytes"),
    ],
    ids=["v2", "v1"],
)
def test_a_jobs_control_group_is_heeded(tmp_path, monkeypatch, line, file):
    (tmp_path / file).parent.mkdir(parents=True)
    (tmp_path / file).write_text("300000000\n")
    (tmp_path / "memory.max").write_text("max\n")
    (tmp_path / "own").write_text(f"3:cpu:/elsewhere\n{line}\n")
    monkeypatch.setattr(memory, "_CGROUPS", tmp_path)
    monkeypatch.setattr(memory, "_OWN_CGROUPS", tmp_path / "own")
    monkeypatch.setattr(memory, "_cgroup_limits", memory._cgroup_limits.__wrapped__)
    with pytest.raises(InputError, match=r"has 0\.3 GB of the job's limit"):
        solve(Problem(), N=400, M=190)


def test_ulimit_is_heeded():
    program = """
import resource
from petsccav.runtime import PETSc
import scipy.linalg, symengine
mapped = int(open("/proc/self/statm").read().split()[0]) * resource.getpagesize()
resource.setrlimit(resource.RLIMIT_AS, (mapped + 10**9, -1))
import petsccav
petsccav.solve(petsccav.Problem(), N=400, M=190)
"""
    assert "left under ulimit -v" in python("-c", program).stderr.splitlines()[-1]
