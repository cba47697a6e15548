"""Approximation: radial and angular bases and their quadrature."""
