"""Reading lines and polygons. `shape_files` turns a file of any format into layers.

For a field, `shapes` finds the polygons, `systems` finds their coordinate system, `repairing`
unites them, and `projecting` converts the union to metres; `field_reader` joins the steps. For
zones and targets, `weighted_shapes` keeps the features separate, each with its attributes.
"""

from deap_wsn.io.reading.fields.field_reader import opened_field, read_field
from deap_wsn.io.reading.fields.parts import checked_vertices
from deap_wsn.io.reading.fields.projecting import Projected, project, project_each, to_metres
from deap_wsn.io.reading.fields.systems import CrsHints, system_of
from deap_wsn.io.reading.fields.zone_files import read_zones

__all__ = [
    "CrsHints",
    "Projected",
    "checked_vertices",
    "opened_field",
    "project",
    "project_each",
    "read_field",
    "read_zones",
    "system_of",
    "to_metres",
]
