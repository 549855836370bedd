"""From users' files to nodes, fields, scenarios and plans. `scenario` joins them."""
