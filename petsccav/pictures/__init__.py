"""Figures and ParaView files of results."""
