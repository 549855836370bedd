"""The matplotlib figures. Import these modules late, because matplotlib is slow to load."""
