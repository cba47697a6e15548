"""`solve`: it chooses the scheme for a body, runs it, and puts the solution together."""
