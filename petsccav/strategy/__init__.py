"""How a problem is solved: starts, refinement to a tolerance, stability, the verdict."""
