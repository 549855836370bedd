"""Node files as people save them.

Each format's module turns a file into a `Table` of text. `columns` finds what each column is
for, `cells` reads the values, `positions` makes metres of them, and `reader` joins the steps.
"""

from deap_wsn.io.reading.nodes.reader import Nodes, read_nodes

__all__ = ["Nodes", "read_nodes"]
