"""How far an equilibrium can be trusted: refinement to a tolerance, stability, the verdict."""
