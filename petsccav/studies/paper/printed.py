"""The values printed in the paper. They are only ever compared with, never computed from."""

TABLE_1_DEGREES = (4, 6, 8, 10, 12, 14)
# (stretch * gamma, eps, gamma): the least derivative of the interpolant, by degree.
TABLE_1 = {
    (2.0, 1e-2, 1.0): (2.66e-3, 2.86e-3, 2.86e-3, 2.86e-3, 2.86e-3, 2.86e-3),
    (2.0, 1e-3, 1.0): (8.57e-5, 2.92e-4, 2.88e-4, 2.88e-4, 2.88e-4, 2.88e-4),
    (2.0, 1e-4, 1.0): (-1.75e-4, 3.27e-5, 2.88e-5, 2.89e-5, 2.89e-5, 2.89e-5),
    (1.25, 1e-3, 1e-1): (3.97e-5,) * 6,
    (1.25, 1e-4, 1e-2): (3.96e-7,) * 6,
    (1.25, 1e-5, 1e-3): (3.96e-9,) * 6,
}

# quantity: c1, nu1, c2, nu2, limit
TABLE_2 = {
    "energy": (1.45e24, 25, -3.10e6, 6.1, 22.85959048),
    "semi_major": (-2.02e14, 17, -1.37e-1, 2.1, 1.67481624),
    "semi_minor": (-1.61e14, 16, -8.42e-2, 2.1, 1.42872097),
}

# (eps, quantity): c2, nu2, limit, ODE solution
TABLE_3 = {
    (1e-3, "energy"): (-1.38e8, 9.5, 18.61960091, 18.61960090),
    (1e-3, "semi_major"): (-3.18e-2, 2.0, 1.26772534, 1.26772534),
    (1e-4, "energy"): (-2.22e6, 6.1, 18.87582778, 18.87582146),
    (1e-4, "semi_major"): (-1.49e-1, 2.1, 1.25228561, 1.25228643),
}
