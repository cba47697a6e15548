"""Many solves for one question: sweeps, convergence, the paper, the benchmark."""
