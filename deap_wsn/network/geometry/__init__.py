"""Computational geometry: the field, disc coverage, neighbours, shortest paths and visibility."""
