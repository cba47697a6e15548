"""Synthetic data for fit.opts: python examples/make_needle_data.py > examples/needle.csv"""

import numpy as np

MU, EPS, NOISE = 12.0, 0.27, 0.15  # kPa, mm, kPa

radius = np.linspace(0.3, 0.45, 250)
hoop = radius / EPS
pressure = MU * (5 / 2 - 2 / hoop - 1 / (2 * hoop**4))  # an unbounded neo-Hookean solid
pressure += np.random.default_rng(0).normal(0, NOISE, len(radius))
print(f"# Synthetic: mu = {MU:g} kPa and eps = {EPS:g} mm, with noise of {NOISE:g} kPa")
print("radius (mm),pressure (kPa)")
for row in zip(radius, pressure, strict=True):
    print("{:.5f},{:.3f}".format(*row))
