"""TAO, SNES, and the continuation, refinement and checks around them."""
