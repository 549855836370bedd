"""Lines and polygons from a file, which `shape_files` reads as layers, whatever its format.

For a field, `shapes` finds the polygons, `systems` their coordinates, `repairing` makes one of
them, and `projecting` brings that into our metres; `reader` joins the steps. `weighted_shapes`
keeps each feature apart, with its attributes, for `zones` and for targets.
"""

from deap_wsn.io.reading.fields.field_reader import opened_field, read_field
from deap_wsn.io.reading.fields.parts import checked_corners
from deap_wsn.io.reading.fields.projecting import Projected, project, project_each, to_metres
from deap_wsn.io.reading.fields.systems import CrsHints, system_of
from deap_wsn.io.reading.fields.zone_files import read_zones

__all__ = [
    "CrsHints",
    "Projected",
    "checked_corners",
    "opened_field",
    "project",
    "project_each",
    "read_field",
    "read_zones",
    "system_of",
    "to_metres",
]
