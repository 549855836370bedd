"""Limits on the size of the input. docs/limits.md states them for users."""

MAX_NODES = 50_000
MAX_TARGETS = MAX_NODES  # Point targets are read by the reader of node files.
MAX_WEIGHT = 1e15  # of a target or a zone
MAX_COST = 1e15  # of a type or a candidate site
MAX_TYPES = 100
MAX_SITE_TYPES = 500_000  # candidate sites × types
MAX_FILE_BYTES = 32 * 2**20
MAX_VERTICES = 500_000  # of a field, after the union of its polygons
MAX_CORNERS = 100_000  # corners of walls at which a shortest path may turn
MAX_NODE_CORNERS = 200_000_000  # those corners × the nodes with a wall within their move limit
MAX_FEATURES = 100_000  # features in a GIS layer, or polygons in a field
MAX_OVERLAY_WORK = 6_000_000  # vertices that are processed to remove the overlaps of zones
MAX_LAYERS = 200  # in a GIS file
MAX_COLUMNS = 1_024  # in a table
MAX_CELLS = 100 * MAX_NODES  # rows × columns of a table
MAX_NESTING = 32  # levels of nesting in JSON, XML, WKT and GIS geometries
MAX_COORDINATE = 1e9  # metres; a float still resolves a micrometre there

MAX_DETECTIONS = 100_000_000  # entries that are not 0, in the matrix of `select_sites`
MAX_EFFORT = 10_000
MAX_ARY = 1_000  # the base N of an individual's digits
MAX_LEVELS = 50_000_000  # values per variable; with MAX_ARY, keeps the encoding within 64 bits
MAX_POPULATION = 10_000
MAX_POPULATION_DIGITS = 50_000_000  # genes of a whole population, when it is encoded in base 2
MAX_GENERATIONS = 1_000_000
MAX_ROUNDS = 1_000_000
MAX_RUNS = 100_000
MAX_NODE_RUNS = 10_000_000  # nodes × runs, in a lifetime simulation
MAX_RECORD_BYTES = 256 * 2**20  # a checkpoint, or a stored run of a study
MAX_SCENARIO_CHARACTERS = 20_000  # in a scenario file
