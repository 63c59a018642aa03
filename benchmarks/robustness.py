"""Four real earthquakes again, each time with something taken away or wrong."""

from dataclasses import replace

from obspy import Stream, UTCDateTime

from benchmarks._cases import Case, real_case
from benchmarks.harness import in_processes, print_table
from tdmt import tensor
from tdmt.greens import rays

EARTHQUAKES = ("2002-denali", "2015-illapel", "2016-kaikoura", "2020-samos")


def half_of_the_stations(case: Case) -> Case:
    kept = sorted({trace.stats.station for trace in case.waveforms})[::2]
    return replace(
        case, waveforms=Stream([each for each in case.waveforms if each.stats.station in kept])
    )


def short_p_windows(case: Case) -> Case:
    """P alone, cut 20 s after twice the duration that is typical of the magnitude."""
    length_s = 20 + 2 * tensor.typical_duration_s(tensor.moment_of_magnitude(case.origin.magnitude))
    verticals = case.waveforms.select(component="Z").copy()
    for trace in verticals:
        distance_deg = case.origin.bearing(trace.stats.sac.stla, trace.stats.sac.stlo).distance_deg
        arrival_s = rays.travel_time_s("P", case.origin.depth_km, min(distance_deg, 95))
        trace.trim(endtime=UTCDateTime(case.origin.time) + float(arrival_s) + length_s)
    return replace(case, waveforms=verticals)


HANDICAPS = {
    "Hypocentre 25 km too deep": lambda case: replace(
        case, origin=replace(case.origin, depth_km=case.origin.depth_km + 25)
    ),
    "No magnitude": lambda case: replace(case, origin=replace(case.origin, magnitude=None)),
    "Half of the stations": half_of_the_stations,
    "P alone, in short windows": short_p_windows,
}


def row(name: str) -> dict[str, str]:
    case, cells = real_case(name).loaded(), {"Earthquake": name}
    for label, handicap in HANDICAPS.items():
        solution = handicap(case).solve()
        angle_deg, excess = case.errors(solution)
        bound_deg, count = solution.kagan_90_deg, len(solution.subevents)
        cells[label] = f"{angle_deg:.0f} ({bound_deg:.0f}), {excess:+.2f}, {count}"
    return cells


if __name__ == "__main__":
    print("Kagan angle (and our 90% bound), Mw error, and number of subevents.\n")
    print_table(in_processes(row, EARTHQUAKES))
