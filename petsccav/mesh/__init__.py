"""Cells and their elements, and constraints that fix, tie or make rigid. No materials."""
