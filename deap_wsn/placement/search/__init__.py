"""The hybrid's local searches. `strategy.py` decides which of them run, so start there."""
