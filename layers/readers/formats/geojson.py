"""JSON: features for GDAL to read, or a plain list of records."""

import json
import re
from typing import Any

from layers.readers.base import Options, Rows
from layers.readers.formats.vector import read_copy
from tdmt.support.errors import InputError
from tdmt.support.tables.numbers import parse_number

SIGN = re.compile(r'(\s*(```|//).*\n)*[\s\x1e]*(?=\{|\[\s*\{\s*")')

_SPACE = re.compile(r"(\s|```)*")


def read_json(text: str, name: str, layer: str, options: Options) -> Rows:
    """One document, or a sequence of features."""
    documents = _documents(text, name, options)
    document = documents[0] if len(documents) == 1 else documents
    if isinstance(document, list):
        records = dict(enumerate(document, start=1))
        if not all(isinstance(each, dict) for each in document):
            raise InputError(f"{name}: not a list of records; give GeoJSON or a table")
        if "geometry" not in document[0]:
            return Rows.of_records("JSON", records, {}, "record")
        document = {"type": "FeatureCollection", "features": document}
    features = document.get("features")
    # GDAL passes in silence over a feature whose type is misspelt. ESRI's have no type.
    for feature in features if isinstance(features, list) else ():
        if isinstance(feature, dict) and "attributes" not in feature:
            feature["type"] = "Feature"
    return read_copy(json.dumps(document), ".geojson", name, layer, options)


def _documents(text: str, name: str, options: Options) -> list[Any]:
    def checked(members: dict[str, Any]) -> dict[str, Any]:
        for key in [each for each in members if each.lower() == "crs"]:
            if re.search(r'(?i)"type": "(link|url)', json.dumps(members[key])):
                if not options.crs:
                    raise InputError(
                        f"{name}: its CRS is a link, which is not followed; give --crs"
                    )
                del members[key]
        first = members.get("coordinates")
        while first and isinstance(first, list):
            first = first[0]
        if isinstance(first, str) and "type" in members:
            members["coordinates"] = _unquoted(members["coordinates"])
        return members

    decoder, documents = json.JSONDecoder(object_hook=checked, strict=False), []
    position = match.end() if (match := SIGN.match(text)) else 0
    try:
        while position < len(text):
            document, position = decoder.raw_decode(text, position)
            documents.append(document)
            position = space.end() if (space := _SPACE.match(text, position)) else position
    except (json.JSONDecodeError, RecursionError) as error:
        raise InputError(f"{name}: damaged JSON ({error}); export or download it again") from error
    return documents


def _unquoted(coordinates: Any) -> Any:
    """Converters from spreadsheets write coordinates as text, which GDAL does not read."""
    if isinstance(coordinates, list):
        return [_unquoted(each) for each in coordinates]
    try:
        return parse_number(str(coordinates))
    except ValueError:
        return None
