"""The graded scheme: the deformed angle as a coordinate, and panels in log r."""
