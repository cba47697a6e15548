"""From a kinematics and a density to compiled kernels, for rings and elements alike."""
