"""Reading KML, KMZ, GPX, shapefiles and GeoPackage with pyogrio, which uses GDAL.

GDAL has many more drivers, some of which follow links and fetch URLs, and it picks a driver by a
file's content. So GDAL never sees a user's file. The module for each format checks the content, and
passes `gdal.py` a copy that cannot be mistaken for another format and refers to no other file.
"""

from deap_wsn.io.reading.gis.gdal import Layer
from deap_wsn.io.reading.gis.gis_layers import (
    features_in,
    is_gis,
    named_layers,
    quoted_names,
    read_layers,
    unknown_layers,
)

__all__ = [
    "Layer",
    "features_in",
    "is_gis",
    "named_layers",
    "quoted_names",
    "read_layers",
    "unknown_layers",
]
