"""Where new nodes should stand, and how many it takes. Start reading at `solve.py`."""
