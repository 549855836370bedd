"""The search behind `place`: where to add nodes, and how many. Start reading at `solve.py`."""
