"""A solution, its fields, and its stored form."""
