"""Wei and Li's discretisation, to the letter."""
