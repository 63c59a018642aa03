"""The declared columns and geometry of every layer."""

from dataclasses import dataclass, field

from tdmt.tensor import ELEMENTS

CRS = "EPSG:4326"
RELIEF = "relief"
BASES = ("observed", "published", "inverted", "schematic", "derived", "synthetic")
SEDIMENT_CODES = ("ocean", "bedrock", "Pliocene", "Quaternary")

TEXT, REAL, INTEGER, FLAG, TIME = "string", "float64", "Int64", "boolean", "datetime64[ms, UTC]"
TENSOR_COLUMNS = [f"m{element}_nm" for element in ELEMENTS]
AXIS_COLUMNS = [f"{axis}_{angle}_deg" for axis in "pbt" for angle in ("azimuth", "plunge")]
# The angles that people edit. A form rounds them all to a tenth when it saves any cell of the row.
ANGLE_RANGES = {
    **dict.fromkeys(["strike", "dip_azimuth_deg"], (0, 360)),
    **dict.fromkeys(["dip", "dip_deg"], (0, 90)),
    **dict.fromkeys(["rake", "rake_deg"], (-180, 180)),
}
ROUNDING_DEG = 0.051
# Where the store keeps each row's beachball, and the QGIS styles look for it.
SYMBOL_COLUMN = "beachball_svg"
# What messages call a shape of each dimension.
SHAPES = ("point", "line", "polygon")


@dataclass(frozen=True)
class Schema:
    """A layer's geometry type and columns. Rows may carry further columns of their own."""

    geometry: str
    columns: dict[str, str] = field(default_factory=dict)

    @property
    def dimension(self) -> int:
        return ("Point", "MultiLineString", "MultiPolygon").index(self.geometry)


def _reals(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), REAL)


def _texts(names: str) -> dict[str, str]:
    return dict.fromkeys(names.split(), TEXT)


# `row_id` is what makes a row the same row when it is written again.
COMMON = {"row_id": TEXT, "source": TEXT, "credit": TEXT, "basis": TEXT}

_EVENT = {"event_id": TEXT, "time": TIME, "depth_km": REAL, "magnitude": REAL}
_MECHANISM = {
    "method": TEXT,
    **dict.fromkeys(["strike", "dip", "rake", "kagan_90_deg", *TENSOR_COLUMNS], REAL),
    **dict.fromkeys(AXIS_COLUMNS, REAL),
    "faulting_class": TEXT,
}
_SETTING = {"setting": TEXT, "setting_probability": REAL}

SCHEMAS = {
    "reference": Schema("MultiLineString", {"kind": TEXT, "label": TEXT}),
    "frame": Schema("MultiPolygon", {"name": TEXT}),
    "boundaries": Schema("MultiLineString", {"name": TEXT, "kind": TEXT}),
    "land_ocean": Schema("MultiPolygon", {"kind": TEXT}),
    "coastline": Schema("MultiLineString"),
    "rivers": Schema("MultiLineString", {"name": TEXT}),
    "sediments": Schema("MultiPolygon", {"sedm_code": TEXT, "name": TEXT, "age": TEXT}),
    "plates": Schema("MultiLineString", {"name": TEXT, "kind": TEXT}),
    # Contours of the depth to the top of a subducting slab.
    "slabs": Schema("MultiLineString", {"name": TEXT, "depth_km": REAL}),
    "places": Schema("Point", {"name": TEXT, "population": INTEGER}),
    "faults": Schema(
        "MultiLineString",
        {
            "name": TEXT,
            # One or two of reverse, normal, sinistral, dextral, strike-slip; the main one first.
            "sense": TEXT,
            "dip_deg": REAL,
            "dip_azimuth_deg": REAL,
            "rake_deg": REAL,
            "lower_depth_km": REAL,
            "slip_rate_mm_yr": REAL,
            "position_error_km": REAL,
        },
    ),
    "epicenters": Schema(
        "Point",
        {
            **_EVENT,
            "magnitude_type": TEXT,
            "depth_fixed": FLAG,
            "location_error_km": REAL,
            "depth_error_km": REAL,
            "place": TEXT,
        },
    ),
    "mechanisms": Schema(
        "Point",
        {
            **_EVENT,
            **_MECHANISM,
            "variance_reduction": REAL,
            "quality": TEXT,
            "rupture_azimuth_deg": REAL,
            "count_probability": REAL,
            **_texts("crust anchor"),
        },
    ),
    # `time` is the origin time of the earthquake that a subevent belongs to.
    "subevents": Schema(
        "Point",
        {
            **_EVENT,
            **_MECHANISM,
            "number": INTEGER,
            "onset_s": REAL,
            "duration_s": REAL,
            "ellipse_major_km": REAL,
            "ellipse_minor_km": REAL,
            "ellipse_azimuth_deg": REAL,
            "anchor": TEXT,
        },
    ),
    "stations": Schema(
        "Point",
        {
            "event_id": TEXT,
            "method": TEXT,
            "name": TEXT,
            "phases": TEXT,
            "distance_deg": REAL,
            "azimuth_deg": REAL,
            "variance_reduction": REAL,
        },
    ),
    "clusters": Schema(
        "MultiPolygon",
        {
            "number": INTEGER,
            "count": INTEGER,
            "trend_deg": REAL,
            "length_km": REAL,
            "width_km": REAL,
            "largest_event_id": TEXT,
            **_reals("largest_magnitude probability unmapped_probability"),
            **_texts("fault evidence inputs"),
            **_SETTING,
        },
    ),
    # One row for each cluster, event or subevent (the `target`), with its likeliest mapped fault.
    "associations": Schema(
        "Point",
        {
            "target": TEXT,
            "target_id": TEXT,
            "cluster": INTEGER,
            "fault": TEXT,
            "probability": REAL,
            "unmapped_probability": REAL,
            "distance_km": REAL,
            "sedm_code": TEXT,
            "river": TEXT,
            **_reals("river_distance_km named_river_distance_km location_error_km"),
            **_reals("plane_strike plane_dip plane_rake plane_probability"),
            **_texts("method candidates rock rock_basis named_river"),
            **_EVENT,
            "number": INTEGER,
            "fault_schematic": FLAG,
            **_SETTING,
            "slab_depth_km": REAL,
        },
    ),
    # The stretch of each fault that a mainshock may have broken, or that a cluster may lie on.
    "likely_faults": Schema(
        "MultiLineString", {**_texts("name target target_id evidence"), "probability": REAL}
    ),
    "stress": Schema(
        "Point",
        {
            "name": TEXT,
            "count": INTEGER,
            **{f"sigma{n}_{angle}_deg": REAL for n in "123" for angle in ("azimuth", "plunge")},
            "shape_ratio": REAL,
            "friction": REAL,
            "regime": TEXT,
            "shmax_deg": REAL,
            "shmax_90_deg": REAL,
            **_texts("warning run kind planes"),
            **{f"sigma{n}_confidence_90_deg": REAL for n in "123"},
            **_reals("shape_ratio_low shape_ratio_high regime_share misfit_deg diversity_deg"),
            **_reals("kostrov_p_azimuth_deg kostrov_p_plunge_deg"),
            "bootstraps": INTEGER,
            "friction_searched": FLAG,
            **_reals("a_phi a_phi_low a_phi_high damping"),
            **_texts("setting period"),
        },
    ),
    # Stretches of fault in the stress of one `run`: 1 is best oriented to slip, and 0 worst.
    "slip_tendency": Schema(
        "MultiLineString",
        {**_texts("name run"), **_reals("slip_tendency strike_deg dip_deg rake_deg")},
    ),
}

_SOURCES = ("mechanisms", "subevents")
# The layers that an analysis writes afresh each time, and the layers that it reads for them.
RESULTS = {
    **dict.fromkeys(
        ["clusters", "associations", "likely_faults"],
        ("epicenters", *_SOURCES, "faults", "sediments", "rivers"),
    ),
    "stress": _SOURCES,
    "slip_tendency": (*_SOURCES, "faults"),
}
