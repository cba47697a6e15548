"""The PETSc wiring: TAO, SNES and the KSP on any energy that follows the protocol."""
