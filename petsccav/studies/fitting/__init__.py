"""Finding constants from a measured pressure curve."""
