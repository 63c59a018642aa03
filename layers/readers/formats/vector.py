"""Vector files, through GDAL. It is given only formats that hold their own data."""

import logging
import re
import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import pandas as pd
import pyogrio
from geopandas import GeoDataFrame
from pyogrio.errors import DataLayerError, DataSourceError

from layers.readers.base import Options, Rows
from layers.schema import SCHEMAS
from tdmt.support.decoding import is_compressed, read_bytes
from tdmt.support.errors import InputError
from tdmt.support.files import scratch_folder
from tdmt.support.tables.names import squeeze
from tdmt.support.tables.reading import cell_text, distinct

MAX_FEATURES = 5_000_000
# Text formats that must be read in place, beside their other files.
COMPANIONED = (".tab", ".mif")

# Behind the refusal of formats that refer elsewhere: no name passes as a remote file, and a
# proxy of an unknown scheme fails every request before a connection is opened.
OFFLINE = {
    "CPL_VSIL_CURL_ALLOWED_FILENAME": "none",
    "GDAL_HTTP_PROXY": "offline://none",
    "GDAL_HTTPS_PROXY": "offline://none",
    "GML_DOWNLOAD_SCHEMA": "NO",
    "GML_DOWNLOAD_WFS_SCHEMA": "NO",
    "GML_SKIP_RESOLVE_ELEMS": "ALL",
}

_BINARY_SUFFIXES = {b"\x00\x00\x27\x0a": ".shp", b"SQLite format 3": ".gpkg", b"fgb\x03": ".fgb"}
_TEXT_SUFFIXES = {
    r"\s*(?=<)(?s:.*?)<(\w+:)?kml\b": ".kml",
    r"\s*(?=<)(?s:.*?)<gpx\b": ".gpx",
    r"\s*<(?s:.*?)opengis\.net/gml": ".gml",
    r"(?i)\s*!table": ".tab",
    r"(?i)\s*version +\d+\s+charset": ".mif",
    r"\s*(999\n.*\n\s*)*0\nSECTION": ".dxf",
    r"EXP +0 ": ".e00",
    r"(#.*\n|\n)*# ?@VGMT": ".gmt",
}
_REFERENCES = re.compile(
    r"<(\w+:)?(OGRVRTDataSource|VRTDataset|OGRWFSDataSource|WFS_Capabilities|GDAL_WM\w+|"
    r"GDALTileIndexDataset)|gdal_streamed_alg|<!ENTITY|Virtual(OGR|Shape)\b",
    re.IGNORECASE,
)
_USUAL_LAYER_NAMES = {
    "faults": "fault|falla",
    "sediments": "^uc$|unit|unidad|geolog",
    "rivers": "river|^rios?$|drenaje",
    "boundaries": "border|boundar|limite",
    "land_ocean": "^land$",
    "coastline": "coast|costa|^land$",
}

log = logging.getLogger(__name__)


def is_binary_vector(head: bytes) -> bool:
    return head.startswith(tuple(_BINARY_SUFFIXES))


def text_suffix(head: str) -> str | None:
    """The extension by which GDAL knows this text, if it is a vector format."""
    return next(
        (each for sign, each in _TEXT_SUFFIXES.items() if re.match(sign, head[:5000])), None
    )


def refuse_references(head: str, name: str) -> None:
    if _REFERENCES.search(head):
        raise InputError(
            f"{name}: this file points at other files or servers, which are not followed; "
            "import the data themselves, or convert them with ogr2ogr or gdal_translate"
        )


def read_copy(text: str, suffix: str, name: str, layer: str, options: Options) -> Rows:
    """GDAL wants UTF-8 under the right extension, so it reads a copy of a text format."""
    text = re.sub(r"^\s*(<\?xml.*?\?>\s*)?", "", text, count=1)
    refuse_references(text[:100_000], name)
    with scratch_folder() as folder:
        copy = folder / f"{squeeze(Path(name).stem) or 'copy'}{suffix}"
        copy.write_text(text, encoding="utf-8")
        return _read(copy, name, layer, options.source_layer, None)


def read_vector(path: Path, name: str, layer: str, options: Options) -> Rows:
    if path.is_file() and is_compressed(path):
        raise InputError(f"{name}: it is packed twice; unpack it and import the file inside")
    head = b"" if path.is_dir() else read_bytes(path, 100_000)
    refuse_references(head.decode("latin-1"), name)
    suffix = next((each for sign, each in _BINARY_SUFFIXES.items() if head.startswith(sign)), "")
    if suffix == ".gpkg" and head[68:70] != b"GP":
        suffix = ".sqlite"
    if not suffix and path.is_file() and path.suffix.lower() not in COMPANIONED:
        raise InputError(f"{name}: a MapInfo file needs its own extension; rename it .tab or .mif")
    if suffix == ".shp" and not any(path.with_suffix(each).exists() for each in (".dbf", ".DBF")):
        log.warning("%s: no .dbf file lies beside it, so its features have no attributes", name)
    if suffix in ("", ".shp", path.suffix.lower()) and "!" not in str(path.resolve()):
        return _read(path, name, layer, options.source_layer, options.encoding)
    # Another extension could select another driver, and "!" would be taken for an archive.
    with scratch_folder() as folder:
        copy = folder / f"copy{suffix or path.suffix}"
        if suffix in ("", ".shp"):
            for each in path.resolve().parent.iterdir():
                if each.stem == path.stem:
                    copy.with_suffix(each.suffix).symlink_to(each)
            copy = copy.with_suffix(path.suffix)
        else:
            shutil.copyfile(path, copy)
        return _read(copy, name, layer, options.source_layer, options.encoding)


def _read(path: Path, name: str, layer: str, chosen: str | None, encoding: str | None) -> Rows:
    try:
        with _offline(), warnings.catch_warnings(action="ignore"):
            titles = _choose_layers(path, name, layer, chosen)
            frames = [_read_layer(path, name, title, encoding) for title in titles]
            driver = pyogrio.read_info(path.absolute(), layer=titles[0])["driver"]
    except (DataSourceError, DataLayerError) as error:
        cause = str(error).replace(str(path.absolute()), name).split(";")[0].rstrip(".")
        raise InputError(f"{name}: GDAL cannot read it ({cause}); is it whole?") from error
    except (UnicodeError, LookupError) as error:
        if isinstance(error, UnicodeError) and not encoding:
            log.warning("%s: not UTF-8, so taken as cp1252; give --encoding if wrong", name)
            return _read(path, name, layer, chosen, "cp1252")
        raise InputError(f"{name}: {error}; give its encoding, as in --encoding cp1252") from error
    frame = pd.concat(frames, ignore_index=True)
    frame.index += 1
    typed = pd.DataFrame(frame.drop(columns=frame.geometry.name))
    typed.columns = distinct([cell_text(each) for each in typed.columns])
    texts = {column: [cell_text(each) for each in typed[column].tolist()] for column in typed}
    cells = pd.DataFrame(texts, index=frame.index, dtype=object)
    return Rows(driver, cells, {}, "feature", frame.geometry, typed, titles[0])


def _read_layer(path: Path, name: str, title: str, encoding: str | None) -> GeoDataFrame:
    count = pyogrio.read_info(path.absolute(), title, force_feature_count=True)["features"]
    if count > MAX_FEATURES:
        raise InputError(f"{name}: more than {MAX_FEATURES:,} features; cut it to your region")
    return pyogrio.read_dataframe(
        path.absolute(),
        layer=title,
        encoding=encoding if path.suffix.lower() in (".shp", *COMPANIONED) else None,
        on_invalid="fix",
        datetime_as_string=True,
    )


def _choose_layers(path: Path, name: str, layer: str, chosen: str | None) -> list[str]:
    kinds = {title: kind for title, kind in pyogrio.list_layers(path.absolute()) if kind}
    if not kinds:
        raise InputError(f"{name}: it holds no vector layer; a raster goes into the layer 'relief'")
    if path.suffix == ".gpx":  # It always lists five layers, most of them empty.
        filled = [each for each in kinds if len(pyogrio.read_bounds(path, each, max_features=1)[0])]
        kinds = {title: kinds[title] for title in filled or kinds}
    shape = SCHEMAS[layer].geometry.removeprefix("Multi")
    fitting = [title for title, kind in kinds.items() if shape in kind or kind == "Unknown"]
    usual = _USUAL_LAYER_NAMES.get(layer, layer)
    if chosen and len(kinds) > 1:
        choices = [[title for title in kinds if title.lower() == chosen.lower()]]
    elif path.suffix == ".kml":  # Its folders are one map.
        return list(kinds)
    else:
        choices = [
            list(kinds),
            [title for title in kinds if title.lower() == layer],
            [title for title in fitting if re.search(usual, squeeze(title))],
            [title for title in kinds if re.search(usual, squeeze(title))],
            [title for title in fitting if title not in SCHEMAS],
        ]
    if titles := next((each for each in choices if len(each) == 1), None):
        if len(kinds) > 1:
            log.info("%s: reading its layer '%s'", name, titles[0])
        return titles
    raise InputError(f"{name}: choose one of its layers with --source-layer: {', '.join(kinds)}")


@contextmanager
def _offline() -> Iterator[None]:
    before = {key: pyogrio.get_gdal_config_option(key) for key in OFFLINE}
    pyogrio.set_gdal_config_options(OFFLINE)
    try:
        yield
    finally:
        pyogrio.set_gdal_config_options(before)
