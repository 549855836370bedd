"""Reading node files, in the formats that people save them in.

`formats` picks the module that turns a file into a `Table` of text cells. `columns` finds each
column's role, such as x or radius, and `quantities` reads the numbers and converts their units.
`positions` projects the coordinates, and `unused` reports the columns that have no role.
`node_reader` runs these steps in order.
"""

from deap_wsn.io.reading.nodes.node_reader import Nodes, read_node_file, read_nodes

__all__ = ["Nodes", "read_node_file", "read_nodes"]
