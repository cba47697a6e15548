"""Isotropic stored energies: the built-in ones, and users' formulas."""
