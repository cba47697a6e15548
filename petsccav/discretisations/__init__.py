"""The ways to discretise a problem. The solvers see them only through `protocol`."""
