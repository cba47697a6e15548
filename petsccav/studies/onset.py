"""`onset`: the loads at which a point void opens. The ranks share them, and a run can resume."""

import itertools
from contextlib import ExitStack

import numpy as np
from numpy.typing import ArrayLike

from petsccav import parallel
from petsccav.arrays import Record
from petsccav.driver.settings import Settings
from petsccav.errors import InputError, ParameterError, require_number, require_type
from petsccav.files.atomic import PathLike, require_path
from petsccav.files.journal import Journal
from petsccav.files.onset_store import OnsetStore
from petsccav.model.problem import Problem
from petsccav.model.radial_ode import can_cavitate
from petsccav.parallel import Comm
from petsccav.results.identity import digest
from petsccav.solvers.options import SolverOptions
from petsccav.studies.cases import MOST_CASES
from petsccav.studies.onset_point import Ratios, onset_at, unsolved
from petsccav.studies.progress import Progress
from petsccav.studies.sharing import Team


def _listed(name: str, values: ArrayLike) -> list[float]:
    listed = [require_number(name, each) for each in np.ravel(values).tolist()]
    if not listed:
        raise ParameterError(name, "needs at least one value")
    return listed


def _points(dim: int, ratio: ArrayLike, ratio3: ArrayLike | None) -> list[Ratios]:
    ratios = _listed("ratio", ratio)
    if ratio3 is None:
        return [(each, each if dim == 3 else None) for each in ratios]
    if dim == 2:
        raise ParameterError("ratio3", "needs dim = 3")
    thirds = _listed("ratio3", ratio3)
    if (count := len(ratios) * len(thirds)) > MOST_CASES:
        raise InputError(f"an onset surface may have {MOST_CASES:,} points, not {count:,}")
    return list(itertools.product(ratios, thirds))


def _require_a_point_void(base: Problem) -> None:
    if base.has_inclusions:
        raise InputError(
            "onset is that of one point void; leave out the voids, the box or the cylinder"
        )
    for name, value in base.surface._asdict().items():
        if value:
            raise ParameterError(
                name, "keeps a point void shut at any load; sweep the volume instead"
            )
    if base.boundary is None or base.volume is not None:
        raise InputError("onset sets the outer load and the volume itself; leave them out")


def onset(
    problem: Problem | None = None,
    ratio: ArrayLike = 1.0,
    rtol: float = 1e-6,
    *,
    ratio3: ArrayLike | None = None,
    output: PathLike | None = None,
    progress: bool = False,
    comm: Comm = None,
    options_prefix: str | None = None,
) -> list[Record]:
    """Find the stretches and stresses at which a point void opens.

    Every rank gets a dictionary for each ratio of the stretches. Check `converged` in each.

    Args:
        problem: A `Problem`, of which only the material, dim, incompressible and pressure matter.
        ratio: Values of l1 / l2.
        rtol: The relative accuracy wanted.
        ratio3: In 3D, values of l1 / l3, each of which is paired with each ratio. By default
            l3 = l2.
        output: A CSV file for the rows. The same call goes on from it after a kill.
        progress: Whether to show how far it has got.
        comm: An mpi4py or PETSc communicator. By default all ranks take part.
        options_prefix: If given, only PETSc options that begin with it apply.

    Example:
        >>> (row,) = petsccav.onset(petsccav.Problem(dim=3, incompressible=True), ratio=1)
        >>> print(f"{row['mean_stress']:.4f}")
        2.5000
    """
    base = Problem() if problem is None else require_type("problem", problem, Problem)
    rtol = Settings(rtol).rtol
    comm = parallel.communicator(comm)
    points = _points(base.dim, ratio, ratio3)
    _require_a_point_void(base)
    opens = can_cavitate(base.response)
    never = f"a point void never opens: W grows as fast as |F|^{base.dim}, or locks"
    rows: dict[Ratios, Record] = {}

    with parallel.abort_on_failure(comm), ExitStack() as cleanup:
        store = journal = None
        if output is not None:
            require_path("output", output)
            identity = [
                base.material.describe(),
                base.dim,
                base.incompressible,
                base.pressure,
                rtol,
            ]
            store = OnsetStore(output, digest(identity))
            cleanup.callback(store.close)
            rows = {
                (row["ratio"], row["ratio3"]): row
                for row in parallel.on_first_rank(comm, store.open)
            }
            journal = Journal(output) if comm.bcast(store.is_a_file) else None
        distinct = list(dict.fromkeys(points))
        pending = [point for point in distinct if point not in rows]
        meter = None
        if progress and comm.rank == 0:
            meter = Progress(len(distinct), "point", len(distinct) - len(pending))
            cleanup.callback(meter.close)
        team = cleanup.enter_context(Team(comm))
        cleanup.enter_context(SolverOptions(options_prefix).whole_monitor_files(comm))

        def work(job: int) -> Record:
            point = pending[job]
            row = (
                onset_at(base, point, rtol, team.group, options_prefix)
                if opens
                else unsolved(point, never)
            )
            if store is not None and journal is not None:
                journal.append(store.checked(row))
            return row

        def publish(final: bool) -> None:
            if store is not None:
                store.publish([rows[point] for point in points if point in rows], final)

        def collect(job: int, row: Record) -> None:
            rows[pending[job]] = row
            publish(final=False)
            if meter is not None:
                meter.advance()

        team.run(len(pending), work, collect)
        parallel.on_first_rank(comm, lambda: publish(final=True))
    rows = comm.bcast(rows)
    return [dict(rows[point]) for point in points]
