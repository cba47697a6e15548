"""Writes porous.csv: 12 voids that fill a fifth of a periodic cell, placed at random."""

from pathlib import Path

import numpy as np

COUNT, POROSITY = 12, 0.2
LEAST_GAP = 0.4  # of the radius

rng = np.random.default_rng(1)
radius = np.sqrt(POROSITY / (COUNT * np.pi))  # the cell is the unit square about the origin
centres = np.empty((0, 2))
while len(centres) < COUNT:
    trial = rng.uniform(-0.5, 0.5, 2)
    ways = (centres - trial + 0.5) % 1 - 0.5  # to the nearest image of each void
    if np.all(np.hypot(*ways.T) > (2 + LEAST_GAP) * radius):
        centres = np.vstack([centres, trial])

rows = [f"{x:.4f},{y:.4f},{radius:.4f}" for x, y in centres]
Path(__file__).with_name("porous.csv").write_text("\n".join(["x,y,radius", *rows, ""]))
