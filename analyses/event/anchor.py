"""A catalog's tensor of an earthquake, to hold the sum of its subevents near."""

from datetime import datetime
from pathlib import Path

import numpy as np
from obspy.core.event import Event

from tdmt import tensor
from tdmt.events import read_catalog
from tdmt.geometry import Origin
from tdmt.inversion.settings import Anchor
from tdmt.support.arrays import Array
from tdmt.support.errors import InputError
from tdmt.support.in_memory import Source, as_files, taking_rows

# Some catalogs give the time of the centroid, which is minutes late in the largest earthquakes.
_SAME_EARTHQUAKE_S = 180


@taking_rows(path=as_files)
def read_anchor(path: Source, origin: Origin) -> Anchor:
    """This earthquake's tensor, from an event file or from a catalog that lists it.

    The records of a CMTSOLUTION with several subevents are summed.
    """
    path = Path(path)
    found = [each for event in read_catalog(path) if (each := _timed_tensor(event))]
    found = found or _from_table(path)
    if not found:
        raise InputError(f"{path}: holds no moment tensor; give a CMTSOLUTION, NDK or QuakeML file")
    apart_s = np.array([abs((time - origin.time).total_seconds()) for time, _ in found])
    if apart_s.min() > _SAME_EARTHQUAKE_S:
        raise InputError(
            f"{path}: its nearest tensor is of {found[apart_s.argmin()][0]:%Y-%m-%d %H:%M:%S}, "
            f"but the origin is at {origin.time:%Y-%m-%d %H:%M:%S}; give this earthquake's"
        )
    total = np.array([elements for _, elements in found])[apart_s == apart_s.min()].sum(axis=0)
    return Anchor(tuple(total.tolist()), path.name)


def _timed_tensor(event: Event) -> tuple[datetime, Array] | None:
    for mechanism in filter(None, [event.preferred_focal_mechanism(), *event.focal_mechanisms]):
        given = mechanism.moment_tensor and mechanism.moment_tensor.tensor
        elements = [getattr(given, f"m_{each}", None) for each in tensor.UP_SOUTH_EAST]
        times = [each.time for each in event.origins if each.time]
        if times and None not in elements:
            time = datetime.fromisoformat(str(min(times)))
            return time, tensor.from_up_south_east(np.array(elements))
    return None


def _from_table(path: Path) -> list[tuple[datetime, Array]]:
    from layers.readers import read_file
    from layers.schema import TENSOR_COLUMNS

    try:
        rows = read_file(path, "mechanisms").frame.dropna(subset=["time", *TENSOR_COLUMNS])
    except InputError:
        return []
    return list(zip(rows["time"], rows[TENSOR_COLUMNS].to_numpy(float), strict=True))
