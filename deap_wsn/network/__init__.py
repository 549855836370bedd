"""The network model: scenarios, coverage, energy, connectivity and lifetime. It reads no files."""
