"""Node files as people save them.

`formats` picks the module that turns a file into a `Table` of text. `columns` finds what each
column is for, `cells` reads the values, `positions` makes metres of them, and `reader` joins them.
`unused` accounts for the columns that are left.
"""

from deap_wsn.io.reading.nodes.node_reader import Nodes, read_node_file, read_nodes

__all__ = ["Nodes", "read_node_file", "read_nodes"]
