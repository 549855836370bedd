"""KML, KMZ, GPX, shapefiles and GeoPackage, read by pyogrio.

Its GDAL has many more drivers, some of which follow links and fetch addresses, and it picks among
them by a file's content. So it never sees a user's file. Each format's module here checks the
content, and hands `gdal` a copy that can be taken for nothing else and points nowhere.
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
