"""Bringing any frame to the declared form of a layer."""

import hashlib
import logging

import numpy as np
import pandas as pd
import shapely
from geopandas import GeoDataFrame
from numpy.typing import NDArray

from layers.geometry import antimeridian
from layers.rows.columns import seconds
from layers.rows.faulting import with_axes
from layers.schema import (
    BASES,
    COMMON,
    CRS,
    FLAG,
    INTEGER,
    REAL,
    SCHEMAS,
    SEDIMENT_CODES,
    SHAPES,
    TENSOR_COLUMNS,
    TEXT,
    TIME,
    Schema,
)
from tdmt import tensor
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError

PLANE_COLUMNS = ["strike", "dip", "rake"]
# A tensor this small was scaled to unit size: it gives a mechanism, but no magnitude.
UNIT_MOMENT_NM = 10.0

_FLAGS = {"true": True, "1": True, "1.0": True, "false": False, "0": False, "0.0": False}

log = logging.getLogger(__name__)


def schema_of(name: str) -> Schema:
    if name not in SCHEMAS:
        raise InputError(f"there is no layer called '{name}'; use one of {', '.join(SCHEMAS)}")
    return SCHEMAS[name]


def declared_columns(name: str) -> dict[str, str]:
    return schema_of(name).columns | COMMON


def empty_layer(name: str) -> GeoDataFrame:
    return with_declared_columns(name, GeoDataFrame(geometry=[], crs=CRS))


def conform(
    name: str,
    frame: GeoDataFrame,
    *,
    source: str | None = None,
    credit: str | None = None,
    basis: str | None = None,
) -> GeoDataFrame:
    """A copy of `frame` with the layer's CRS, geometry type and columns, and any others it has.

    `source`, `credit` and `basis` fill the rows that lack them. Rows with no usable geometry are
    left out with a warning. Conforming twice changes nothing.
    """
    frame = with_declared_columns(name, _with_geometry(name, frame, schema_of(name).dimension))
    for column, value in {"source": source, "credit": credit, "basis": basis}.items():
        if value is not None:
            frame[column] = frame[column].fillna(value)
    _check_values(name, frame)
    unnamed = frame["row_id"].isna()
    if unnamed.any():
        frame.loc[unnamed, "row_id"] = _content_ids(frame[unnamed])
    return with_mechanisms_completed(frame)


def with_declared_columns(name: str, frame: GeoDataFrame) -> GeoDataFrame:
    """The declared columns, cast or added, followed by the frame's own in a storable type."""
    declared, given = declared_columns(name), {}
    for label, values in pd.DataFrame(frame).items():
        if label != frame.active_geometry_name:
            column = str(label).strip() or "unnamed"
            while column in given or column == "geometry":
                column += "_"
            kind = declared.get(column) or _natural_type(values)
            given[column] = _cast(values, kind, f"{name}: column '{column}'").array
    columns = {
        column: given[column] if column in given else pd.array([None] * len(frame), dtype=kind)
        for column, kind in declared.items()
    }
    return GeoDataFrame(columns | given | {"geometry": frame.geometry.array}, index=frame.index)


def with_mechanisms_completed(frame: GeoDataFrame) -> GeoDataFrame:
    """Plane and magnitude from the tensor, or the tensor from the plane, where they are missing."""
    if not {*TENSOR_COLUMNS, *PLANE_COLUMNS, "magnitude"} <= set(frame.columns):
        return frame
    tensors, planes, magnitudes = (
        frame[columns].to_numpy(float, copy=True)
        for columns in (TENSOR_COLUMNS, PLANE_COLUMNS, "magnitude")
    )
    moments_nm = tensor.scalar_moment(tensors)
    has_tensor, has_plane = moments_nm > 0, np.isfinite(planes).all(axis=1)
    if (has_tensor == has_plane).all() and not np.isnan(magnitudes[has_tensor]).any():
        return with_axes(frame)
    rows = has_tensor & ~has_plane
    planes[rows] = tensor.nodal_planes(tensors[rows])[:, 0]
    rows = (moments_nm > UNIT_MOMENT_NM) & np.isnan(magnitudes)
    magnitudes[rows] = tensor.magnitude_of_moment(moments_nm[rows])
    rows = has_plane & ~has_tensor
    sizes_nm = np.nan_to_num(tensor.moment_of_magnitude(magnitudes[rows]), nan=1.0)
    strike, dip, rake = planes[rows].T
    tensors[rows] = tensor.double_couple(strike, dip, rake, sizes_nm)
    names = [*TENSOR_COLUMNS, *PLANE_COLUMNS, "magnitude"]
    values = [*tensors.T, *planes.T, magnitudes]
    return with_axes(frame.assign(**dict(zip(names, values, strict=True))))


def _with_geometry(name: str, frame: GeoDataFrame, dimension: int) -> GeoDataFrame:
    if getattr(frame, "active_geometry_name", None) not in frame.columns:
        if len(frame):
            raise InputError(f"{name}: the rows have no geometry; give a GeoDataFrame")
        frame = GeoDataFrame(frame, geometry=[], crs=CRS)
    frame = (frame.to_crs(CRS) if frame.crs else frame.set_crs(CRS)).reset_index(drop=True)
    if dimension == 0 and (frame.geom_type == "MultiPoint").any():
        frame = frame.explode(ignore_index=True)
    shapes = frame.geometry.to_numpy()
    xy, owner = shapely.get_coordinates(shapes, return_index=True)
    if dimension == 0 and _are_plain_points(shapes, xy):
        return frame.set_crs(CRS, allow_override=True)
    shapes = shapely.force_2d(shapes)
    shapes[owner[~np.isfinite(xy).all(axis=1)]] = None
    _check_coordinates(name, xy[np.isfinite(xy).all(axis=1)])
    shapes = _repaired(shapes, dimension)
    usable = ~shapely.is_missing(shapes)
    if len(frame) and not usable.any():
        found = ", ".join(sorted(frame.geom_type.dropna().unique())) or "no geometry"
        raise InputError(
            f"{name}: the layer holds {SHAPES[dimension]}s, and these rows ({found}) give none; "
            "choose another layer"
        )
    if not usable.all():
        log.warning("%s: left out %d rows with no %ss", name, (~usable).sum(), SHAPES[dimension])
    frame[frame.geometry.name] = shapes
    return frame[usable].reset_index(drop=True).set_crs(CRS, allow_override=True)


def _are_plain_points(shapes: NDArray[np.object_], xy: Array) -> bool:
    """Whether nothing needs repair, which spares a large catalog three copies of its points."""
    flat = (shapely.get_type_id(shapes) == 0) & (shapely.get_coordinate_dimension(shapes) == 2)
    return bool(flat.all() and len(xy) == len(shapes) and (np.abs(xy) < [180, 90]).all())


def _check_coordinates(name: str, xy: Array) -> None:
    outside = (np.abs(xy) > [360 + 1e-6, 90 + 1e-6]).any(axis=1)
    if outside.any():
        x, y = xy[outside][0]
        raise InputError(
            f"{name}: longitude {x:g}, latitude {y:g} is not on Earth; "
            "check the order of the coordinates and their CRS"
        )


def repaired(name: str, shapes: NDArray[np.object_]) -> NDArray[np.object_]:
    """Shapes as the layer holds them: valid, of its type and cut at 180, or else None."""
    return _repaired(shapely.force_2d(shapes), schema_of(name).dimension)


def _repaired(shapes: NDArray[np.object_], dimension: int) -> NDArray[np.object_]:
    """Valid geometries of the declared type, and None where nothing of that kind is left."""
    if dimension:
        shapes = antimeridian.split(shapes)
        broken = ~shapely.is_valid(shapes)
        shapes[broken] = shapely.make_valid(shapes[broken])
    parts, owner = shapely.get_parts(shapes, return_index=True)
    while (shapely.get_type_id(parts) >= shapely.GeometryType.MULTIPOINT).any():
        parts, parent = shapely.get_parts(parts, return_index=True)
        owner = owner[parent]
    wanted = (shapely.get_dimensions(parts) == dimension) & ~shapely.is_empty(parts)
    parts, owner = parts[wanted], owner[wanted]
    result = np.full(len(shapes), None, dtype=object)
    if dimension == 0:
        longitude, latitude = shapely.get_coordinates(parts).T
        result[owner] = shapely.points(antimeridian.wrap(longitude), latitude)
    elif len(parts):
        collect = shapely.multilinestrings if dimension == 1 else shapely.multipolygons
        collect(parts, indices=owner, out=result)
        for index in np.flatnonzero(~shapely.is_valid(result) & ~shapely.is_missing(result)):
            result[index] = collect(shapely.get_parts(shapely.union_all(result[index].geoms)))
    return result


def _natural_type(values: pd.Series) -> str:
    if isinstance(values.dtype, pd.CategoricalDtype):
        return _natural_type(values.astype(object))
    found = pd.api.types.infer_dtype(values, skipna=True)
    if found == "integer":
        return INTEGER if all(abs(int(each)) < 2**63 for each in values.dropna()) else REAL
    if found in ("floating", "mixed-integer-float", "decimal"):
        return REAL
    return {"boolean": FLAG, "datetime": TIME, "datetime64": TIME}.get(found, TEXT)


def _cast(values: pd.Series, kind: str, where: str) -> pd.Series:
    if values.dtype == kind and (kind != REAL or not np.isinf(values.to_numpy()).any()):
        return values
    if kind == TEXT:
        return values.astype(TEXT)
    given = values.notna()
    if values.dtype.kind == "O":
        given &= values.astype(TEXT).str.strip().fillna("") != ""
    if not given.any():
        return pd.Series(index=values.index, dtype=kind)
    cast = _converted(values.where(given), kind)
    if (lost := given & cast.isna()).any():
        wanted = {TIME: "a time like 1992-10-18T15:11:59Z", FLAG: "true or false"}.get(
            kind, "a whole number" if kind == INTEGER else "a number"
        )
        raise InputError(f"{where} holds '{values[lost].iloc[0]}', which is not {wanted}")
    return cast.replace([np.inf, -np.inf], np.nan) if kind == REAL else cast


def _converted(values: pd.Series, kind: str) -> pd.Series:
    """The values as `kind`, missing where they are something else."""
    if kind == FLAG:
        return values.astype(TEXT).str.lower().map(_FLAGS).astype(FLAG)
    if kind == TIME:
        if values.dtype.kind != "M":
            values = values.astype(TEXT)
        times = pd.to_datetime(values, utc=True, errors="coerce", format="ISO8601")
        return times.dt.round("ms").astype(TIME)
    if values.dtype.kind == "O":
        values = pd.to_numeric(values.astype(TEXT), errors="coerce")
    if kind == INTEGER:
        return values.where(values.astype(REAL) % 1 == 0).astype(INTEGER)
    return values.astype(REAL)


def _check_values(name: str, frame: GeoDataFrame) -> None:
    if frame["source"].isna().any():
        raise InputError(f"{name}: some rows have no source; say where they come from")
    choices = {"sedm_code": SEDIMENT_CODES} if name == "sediments" else {}
    for column, allowed in {"basis": BASES, **choices}.items():
        wrong = ~frame[column].isin(allowed) & (frame[column].notna() | (column == "basis"))
        if wrong.any():
            raise InputError(
                f"{name}: {column} is '{frame[column][wrong].iloc[0]}'; "
                f"use one of {', '.join(allowed)}"
            )


def _content_ids(frame: GeoDataFrame) -> list[str]:
    """Digests that ignore the order of columns, empty cells, and the file that a row came in."""
    cells = [shapely.to_wkt(frame.geometry.to_numpy(), rounding_precision=7).tolist()]
    for column in sorted(set(frame.columns) - {"geometry", "row_id", "source", "credit"}):
        values = frame[column]
        if values.notna().any():
            if values.dtype == TIME:
                values = pd.Series(seconds(frame, column))
            plain = values.astype(REAL) if values.dtype == INTEGER else values
            pairs = zip(plain.tolist(), values.notna().tolist(), strict=True)
            cells.append([f"\0{column}={value}" if given else "" for value, given in pairs])
    rows = ("".join(row).encode(errors="replace") for row in zip(*cells, strict=True))
    return [hashlib.blake2b(row, digest_size=10).hexdigest() for row in rows]
