"""A field from a file: `shapes` finds its polygons, `mending` makes one of them, and `projecting`
brings that into our metres. `reader` joins the steps.
"""

from deap_wsn.io.reading.fields.projecting import Projected, project
from deap_wsn.io.reading.fields.reader import read_field

__all__ = ["Projected", "project", "read_field"]
