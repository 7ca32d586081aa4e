"""GeoJSON in and out."""

import json
import unicodedata
from collections.abc import Iterable, Iterator, Mapping
from pathlib import Path
from typing import Any

import shapely

from ibmtag.common.errors import InputError
from ibmtag.common.text import listing, plain_data, read_text, write_text
from ibmtag.regions import shapes


def read_geojson(path: Path, feature: int | str | None) -> shapely.Polygon | shapely.MultiPolygon:
    """The area of the chosen feature, or of all that share the chosen value."""
    try:
        document = json.loads(read_text(path))
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{path}: is not valid JSON ({error}). Export the region as GeoJSON.") from None
    try:
        features = document.get("features", [document])
        chosen = _choose(features, feature, path)
        polygons = [rings for item in chosen for rings in _polygons(item.get("geometry", item)) if rings]
        shapes.require_vertices(sum(len(ring) for rings in polygons for ring in rings), str(path))
    except (AttributeError, KeyError, TypeError):
        raise InputError(f"{path}: is JSON, but not GeoJSON. Export the region as GeoJSON.") from None
    if not polygons:
        raise InputError(f"{path}: the feature has no Polygon or MultiPolygon. Export areas, not lines or points.")
    return shapes.joined([shapes.polygon(rings, str(path), geojson=True) for rings in polygons])


def _polygons(geometry: Any) -> Iterator[Any]:
    kind = geometry and geometry["type"]
    if kind == "Polygon":
        yield geometry["coordinates"]
    elif kind == "MultiPolygon":
        yield from geometry["coordinates"]
    elif kind == "GeometryCollection":
        for member in geometry["geometries"]:
            yield from _polygons(member)


def _choose(features: list[Any], wanted: int | str | None, path: Path) -> list[Any]:
    if wanted is None and len(features) <= 1:
        return features
    labels = [{"id": item.get("id")} | (item.get("properties") or {}) for item in features]
    found: dict[str, list[int]] = {}
    for i, properties in enumerate(labels):
        for name, value in properties.items():
            if None not in (value, wanted) and _plain(wanted) in (_plain(value), f"{_plain(name)}={_plain(value)}"):
                found.setdefault(name, []).append(i)
    by_name = [rows for name, rows in found.items() if name.lower() == "name"]
    choices = {tuple(rows) for rows in by_name or found.values()}
    if len(choices) == 1:
        return [features[i] for i in choices.pop()]
    if choices:
        options = listing(f"{name}={wanted}" for name in found)
        raise InputError(f"{path}: '{wanted}' fits different features. Set `feature` to one of {options}.")
    problem = f"has {len(features)} features" if wanted is None else f"has no feature '{wanted}'"
    options = listing(_best_labels(labels), 30)
    remedy = f"Set `feature` to one of {options}." if options else "Give each feature a name, and set `feature` to one."
    raise InputError(f"{path}: {problem}. {remedy}")


def _plain(value: Any) -> str:
    whole = isinstance(value, float) and value.is_integer()
    text = unicodedata.normalize("NFKC", str(int(value) if whole else value))
    return "=".join(part.strip() for part in text.casefold().split("="))


def _best_labels(labels: list[dict[str, Any]]) -> list[str]:
    """The values of the property that tells the most features apart."""
    values: dict[str, dict[str, None]] = {}
    for properties in labels:
        for name, value in properties.items():
            if value is not None:
                values.setdefault(name, {})[str(value)] = None
    return list(max(values.items(), key=lambda item: (len(item[1]), "name" in item[0].lower()), default=("", {}))[1])


def write_geojson(features: Iterable[tuple[shapely.Geometry, Mapping[str, Any]]], path: Path | str) -> None:
    """Write (geometry, properties) pairs as RFC 7946 asks: cut at the date line, and outlines anticlockwise."""
    collection = [
        {"type": "Feature", "properties": plain_data(properties), "geometry": _json_geometry(geometry)}
        for geometry, properties in features
    ]
    write_text(json.dumps({"type": "FeatureCollection", "features": collection}, allow_nan=False) + "\n", Path(path))


def _json_geometry(geometry: shapely.Geometry) -> Any:
    if geometry.is_empty:
        return None
    parts = [piece for part in shapely.get_parts(geometry) for piece in shapes.split_at_date_line(part)]
    shape = parts[0] if len(parts) == 1 else shapely.union_all(parts)
    # Readers disagree on which way round an edge of more than 180 degrees goes.
    return shapely.geometry.mapping(shapely.orient_polygons(shapely.segmentize(shape, 180)))
