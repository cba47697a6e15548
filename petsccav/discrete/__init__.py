"""The discrete energy, its derivatives and their layout over ranks."""
