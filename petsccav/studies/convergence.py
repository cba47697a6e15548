"""Convergence studies: norms of differences, and errors by resolution."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from petsccav import parallel
from petsccav.arrays import Array, Record
from petsccav.errors import InputError, require_number, require_type
from petsccav.model.problem import Problem
from petsccav.model.radial_ode import RadialSolution
from petsccav.model.reduction import reduce_problem
from petsccav.parallel import Comm
from petsccav.results.solution import Solution
from petsccav.spectral.fourier import uniform_angles
from petsccav.spectral.radial import gauss_legendre

QUANTITIES = ("energy", "semi_major", "semi_minor")


def _on_circles(
    solution: Solution | RadialSolution, r: Array, angles: Array
) -> tuple[Array, Array]:
    """u and F at all pairs of a radius and an angle."""
    outward = np.stack([np.cos(angles), np.sin(angles)], axis=-1)
    if isinstance(solution, Solution):
        values = solution._fields.at(r[:, None, None] * outward)
        return values.u, values.F
    R = solution.radius(r)[:, None, None]
    slope = solution.slope(r)[:, None, None, None]
    hoop = (R / r[:, None, None])[..., None]
    along = outward[:, :, None] * outward[:, None]
    frame = reduce_problem(solution.problem)[1]
    turn = frame.deformed - frame.reference
    rotation = np.array([[np.cos(turn), -np.sin(turn)], [np.sin(turn), np.cos(turn)]])
    return (R * outward) @ rotation.T, rotation @ (slope * along + hoop * (np.eye(2) - along))


def difference_norms(
    first: Solution | RadialSolution, second: Solution | RadialSolution, p: float | None = None
) -> dict[str, float]:
    """Wei and Li's two measures of the difference of two deformations of one plane ring.

    "L2" is the norm over (rho, phi), with r linear in rho and the weight (1 - rho^2)^(-1/2).
    "W1p" is the L^p norm of the gradient over the ring.

    Args:
        first, second: Each is a `Solution` or a `RadialSolution`.
        p: The exponent. By default it is the material's, or else 2.

    Example:
        >>> ring = petsccav.Problem(boundary=petsccav.Stretch(2))
        >>> norms = petsccav.difference_norms(petsccav.solve(ring), petsccav.solve_radial(ring))
        >>> norms["L2"] < 1e-6
        True
    """
    for each in (first, second):
        require_type("each argument", each, Solution, RadialSolution)
    if any(each.problem.dim != 2 or each.problem.has_inclusions for each in (first, second)):
        raise InputError("these norms are those of a ring in the plane, with one centred defect")
    eps, gamma = first.problem.eps, first.problem.gamma
    if (eps, gamma) != (second.problem.eps, second.problem.gamma):
        raise InputError("the two solutions belong to different rings")
    p = require_number("p", first.problem.material.describe().get("p", 2.0) if p is None else p)
    N, M = (max(getattr(each, name, 2) for each in (first, second)) for name in "NM")
    angles = uniform_angles(2 * N + 4)

    def differences(r: Array) -> list[Array]:
        pairs = zip(_on_circles(first, r, angles), _on_circles(second, r, angles), strict=True)
        return [np.sum((a - b).reshape(len(r), len(angles), -1) ** 2, axis=-1) for a, b in pairs]

    count = 4 * M + 64
    rho = np.cos((np.arange(count) + 0.5) * np.pi / count)
    squared = differences(eps + (gamma - eps) * (1 + rho) / 2)[0]
    span = math.log(gamma / eps)
    x, weights = gauss_legendre((M + 8,) * math.ceil(span / 1.5))
    r = eps * np.exp(span * x)
    powers = differences(r)[1] ** (p / 2)
    return {
        "L2": float(np.sqrt(2 * np.pi**2 * squared.mean())),
        "W1p": float((2 * np.pi * span * (weights * r * r) @ powers.mean(axis=1)) ** (1 / p)),
    }


def _errors(solution: Solution, truth: Solution | RadialSolution | None) -> dict[str, float | None]:
    names = [f"{name}_error" for name in (*QUANTITIES, "L2", "W1p")]
    if truth is None:
        return dict.fromkeys(names)
    radius = getattr(truth, "cavity_radius", None)
    gaps = [abs(getattr(solution, name) - getattr(truth, name, radius)) for name in QUANTITIES]
    with np.errstate(invalid="ignore"):
        norms = (
            difference_norms(solution, truth).values() if solution.problem.dim == 2 else [None] * 2
        )
    return dict(zip(names, [*gaps, *norms], strict=True))


def convergence_study(
    problem: Problem,
    resolutions: Iterable[tuple[int, int]],
    *,
    scheme: str = "graded",
    reference: Solution | RadialSolution | None = None,
    comm: Comm = None,
    options_prefix: str | None = None,
) -> list[Record]:
    """Solve at several fixed resolutions. Every rank gets a dictionary of errors for each.

    Args:
        problem: A `Problem` with one cavity.
        resolutions: Pairs (N, M), which the ranks share.
        scheme: "graded" or "wei-li".
        reference: The solution from which absolute errors are measured. By default it is the
            next one in the list.
        comm: An mpi4py or PETSc communicator. By default all ranks take part.
        options_prefix: If given, only PETSc options that begin with it apply.

    Example:
        >>> rows = petsccav.convergence_study(petsccav.Problem(), [(8, 16), (16, 24), (32, 40)])
        >>> rows[1]["energy_error"] < rows[0]["energy_error"]
        True
    """
    from petsccav.driver.solve import solve
    from petsccav.solvers.options import SolverOptions  # the other functions here need no MPI
    from petsccav.studies.sharing import shared_map

    comm = parallel.communicator(comm)
    sizes = list(resolutions)
    if any(np.shape(size) != (2,) for size in sizes):
        raise InputError("resolutions must be pairs (N, M)")
    solve_one = partial(solve, problem, scheme=scheme, options_prefix=options_prefix)
    with SolverOptions(options_prefix).whole_monitor_files(comm):
        solutions = shared_map(
            comm, lambda size, own: solve_one(N=size[0], M=size[1], comm=own), sizes
        )
    truths = [*solutions[1:], None] if reference is None else [reference] * len(sizes)
    errors = shared_map(
        comm, lambda pair, _: _errors(*pair), list(zip(solutions, truths, strict=False))
    )
    return [
        {name: getattr(solution, name) for name in ("N", "M", "converged", *QUANTITIES)} | error
        for solution, error in zip(solutions, errors, strict=True)
    ]
