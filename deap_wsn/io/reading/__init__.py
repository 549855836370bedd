"""Reading users' files as nodes, fields, scenarios and plans. Start at `scenario_reader.py`."""
