"""The way to an equilibrium: one predictor-corrector along a load, and what is built on it."""
