"""Energies on a tensor product of radial functions and angular modes, shared among ranks."""
