"""The subevents that an empirical Green's function finds, as rows of the `subevents` layer."""

import pandas as pd
from geopandas import GeoDataFrame, points_from_xy

from layers.builders.solutions import event_id
from layers.rows.conform import conform
from layers.schema import CRS
from tdmt.empirical.documents import egf_subevents
from tdmt.empirical.egf import EgfResult

_OWN_COLUMNS = ["delay_s", "moment_ratio", "correlation", "azimuth_resolved"]


def egf_layers(result: EgfResult) -> dict[str, GeoDataFrame]:
    """Rows under the method "egf". They have no tensor: deconvolution does not measure one."""
    # A synthetic test of an earthquake must not take the place of its real subevents.
    name = event_id(result.origin) + "-synthetic" * result.is_synthetic
    found = pd.DataFrame(egf_subevents(result))
    rows = found[["depth_km", "onset_s", "duration_s", *_OWN_COLUMNS]].assign(
        row_id=[f"seismotect/{name}/egf/{at}" for at in found.index],
        event_id=name,
        time=result.origin.time,
        method="egf",
        number=found.index + 1,
        magnitude=found["mw"].astype(float),
        correlation=found["correlation"].astype(float),
        **{
            f"ellipse_{key}": [each and each[key] for each in found["position_90"]]
            for key in ("major_km", "minor_km", "azimuth_deg")
        },
    )
    places = points_from_xy(found["longitude"], found["latitude"])
    basis = "synthetic" if result.is_synthetic else "inverted"
    frame = GeoDataFrame(rows, geometry=places, crs=CRS)
    return {"subevents": conform("subevents", frame, source="seismotect", basis=basis)}
