"""The experiments in section 5 of Wei and Li, arXiv:1703.10939."""
