"""Areas of the ocean: a polygon, a box or a GeoJSON feature, on either side of the date line or across it."""

from ibmtag.regions.geojson import write_geojson
from ibmtag.regions.region import Region

__all__ = ["Region", "write_geojson"]
