"""What every discretisation of one ring in polar form has in common."""
