"""The siting core, which chooses among candidates by index. Start at `siting_problem.py`."""
