"""A radial solve beside the ODE, and the traction that a boundary without symmetry needs.

Runs in about a second, with or without mpiexec.
"""

import numpy as np
from mpi4py import MPI

import petsccav

round_load = petsccav.Problem(eps=1e-4, boundary=petsccav.Stretch(2.0))
spectral, ode = petsccav.solve(round_load), petsccav.solve_radial(round_load)


def bent(theta):
    return 2.2 * np.cos(theta) + 0.1 * np.cos(2 * theta), 2 * np.sin(theta) + 0.1 * np.cos(
        3 * theta
    )


solution = petsccav.solve(petsccav.Problem(eps=1e-3, boundary=bent))
traction = solution.outer_traction(np.linspace(0, 2 * np.pi, 128, endpoint=False))

if MPI.COMM_WORLD.rank == 0:
    print(f"cavity radius {spectral.semi_major:.10f}, by the ODE {ode.cavity_radius:.10f}")
    print(f"bent boundary: converged {solution.converged}, energy {solution.energy:.8f}")
    print(
        f"largest traction {np.abs(traction).max():.4f}, net {np.abs(traction.mean(0)).max():.0e}"
    )
