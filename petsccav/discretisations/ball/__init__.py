"""One cavity in a ball under three unequal loads, by spherical harmonics. See docs/method.md."""
