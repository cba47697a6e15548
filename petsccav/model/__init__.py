"""Mechanics: materials, boundary data and the problem. No bases, MPI or PETSc."""
