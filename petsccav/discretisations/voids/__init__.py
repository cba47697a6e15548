"""Several voids: a spectral ring round each, and high-order quadrilaterals between them."""
