"""Shapes and distances: the field, the area of discs, neighbours and trees."""
