"""The picks and the epicenter in SAC headers, set against the origin that was given."""

from collections.abc import Sequence

import numpy as np
from obspy import UTCDateTime

from tdmt.geometry import Origin
from tdmt.greens import rays
from tdmt.records.channels import Sensor

_FEWEST_PICKS = 3
# The Earth's structure, and agencies' origin times, account for less than this.
_PICK_GAP_S = 6.0
# Even the centroid of a great earthquake is nearer to its epicenter.
_EPICENTER_GAP_KM = 300.0


def origin_doubts(sensors: Sequence[Sensor], origin: Origin) -> list[str]:
    return [*_of_the_picks(sensors, origin), *_of_the_epicenter(sensors, origin)]


def _of_the_picks(sensors: Sequence[Sensor], origin: Origin) -> list[str]:
    zero, picked = UTCDateTime(origin.time), []
    for sensor in sensors:
        # On a horizontal, an unlabelled pick may be of S.
        picks = [time for channel, _ in sensor.mixture("Z") for time in channel.picks("P")]
        if picks and sensor.bearing.distance_deg < rays.TELESEISMIC_DEG[1]:
            picked.append((sensor.bearing.distance_deg, min(picks) - zero))
    if len(picked) < _FEWEST_PICKS:
        return []
    distances_deg, picks_s = np.array(picked).T
    phases_s = [rays.travel_time_s(phase, origin.depth_km, distances_deg) for phase in "pP"]
    residuals_s = picks_s - np.fmin(*phases_s)
    residuals_s = residuals_s[np.isfinite(residuals_s)]
    if len(residuals_s) < _FEWEST_PICKS or np.median(np.abs(residuals_s)) < _PICK_GAP_S:
        return []
    shift_s = float(np.median(residuals_s))
    if (scatter_s := float(np.median(np.abs(residuals_s - shift_s)))) > abs(shift_s) / 3:
        return [
            f"The P picks in the headers scatter by {scatter_s:.0f} s about the times that the "
            "origin predicts: check its place, and the stations' coordinates."
        ]
    side = "later" if shift_s > 0 else "earlier"
    return [
        f"The P picks in the headers are {abs(shift_s):.0f} s {side} than the origin predicts: "
        "check its time and depth, and give the hypocentre, not the centroid."
    ]


def _of_the_epicenter(sensors: Sequence[Sensor], origin: Origin) -> list[str]:
    headers = (each.channels[0].pieces[0].stats.get("sac", {}) for each in sensors)
    places = {(float(each.get("evla", 0)), float(each.get("evlo", 0))) for each in headers}
    places = {each for each in places if any(each) and abs(each[0]) <= 90 and abs(each[1]) <= 360}
    gap_km, place = min(
        ((origin.bearing(*each).distance_km, each) for each in places), default=(0, ())
    )
    if gap_km < _EPICENTER_GAP_KM:
        return []
    return [
        "The SAC headers put the epicenter at {:.2f}, {:.2f}, ".format(*place)
        + f"{gap_km:.0f} km from the given one: check the origin's signs and their order."
    ]
