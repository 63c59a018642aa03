"""What the empirical methods found, in a few lines for the terminal."""

from tdmt.empirical.egf import EgfResult
from tdmt.empirical.egf.moveout import Moveout
from tdmt.empirical.relocation import Relocation
from tdmt.empirical.stack import Stack

_SYNTHETIC = "The records are synthetic."


def egf_summary(result: EgfResult) -> str:
    stations = {each.station for each in result.functions}
    lines = [
        f"{len(result.functions)} source time functions at {len(stations)} stations; "
        f"moment ratio {result.moment_ratio:.4g}.",
        "Subevent  Delay s  Distance km  Azimuth     Correlation  Duration s  Moment ratio",
    ]
    for number, pulse in enumerate(result.subevents, 1):
        fit = pulse.moveout
        distance, correlation = (
            f"{x:.2f}" if fit.ellipse else "-" for x in (fit.distance_km, fit.correlation)
        )
        lines.append(
            f"{number:8}  {fit.time_s:7.2f}  {distance:>11}  {azimuth_text(fit):10}  "
            f"{correlation:>11}  {pulse.duration_s:10.2f}  {pulse.moment_ratio:12.4g}"
        )
    lines.append(rupture_text(result))
    return "\n".join(lines + result.warnings + [_SYNTHETIC] * result.is_synthetic)


def azimuth_text(fit: Moveout) -> str:
    if not fit.is_resolved:
        return "unresolved"
    return f"{round(fit.azimuth_deg) % 360} ± {max(fit.azimuth_90_deg, 1):.0f}°"


def rupture_text(result: EgfResult) -> str:
    rupture = result.directivity
    text = f"Second-moment duration {rupture.duration_s:.3g} s"
    if rupture.is_resolved:
        text += (
            f"; rupture toward {azimuth_text(rupture.moveout)}, "
            f"at least {rupture.length_km:.3g} km long and {rupture.speed_km_s:.2g} km/s"
        )
    return text + "."


def stack_summary(stack: Stack) -> str:
    lines = [
        f"{len(stack.elements)} records stacked, {stack.band_hz[0]:g}-{stack.band_hz[1]:g} Hz.",
        approach_text(stack),
    ]
    lines += [
        f"Burst from {each.onset_s:.1f} to {each.end_s:.1f} s, peak {each.amplitude:.2f} at "
        f"{each.peak_s:.1f} s" + (f"; may be {each.may_be}." if each.may_be else ".")
        for each in stack.bursts
    ]
    return "\n".join(lines + list(stack.warnings) + [_SYNTHETIC] * stack.is_synthetic)


def approach_text(stack: Stack) -> str:
    found, error, model = stack.measured, stack.error_90, stack.predicted
    spreads = (
        (f" ± {error.slowness_s_deg:.2f}", f" ± {error.back_azimuth_deg:.1f}")
        if error
        else ("", "")
    )
    return (
        f"Slowness {found.slowness_s_deg:.2f}{spreads[0]} s/deg from "
        f"{found.back_azimuth_deg:.1f}{spreads[1]}°; "
        f"ak135 gives {model.slowness_s_deg:.2f} from {model.back_azimuth_deg:.1f}°."
    )


def relocation_summary(result: Relocation) -> str:
    lines = [
        f"{len(result.events) - 1} located against {result.master}; RMS {result.rms_s:.3f} s.",
        "Event              Delay s  Distance km  Azimuth  Depth km  90% within km",
    ]
    for each in result.events:
        if each.ellipse:
            path = result.origin.bearing(each.latitude, each.longitude)
            depth = f"{each.depth_km:.1f}" if each.depth_90_km else "fixed"
            lines.append(
                f"{each.name:14} {each.delay_s:11.2f}  {path.distance_km:11.2f}  "
                f"{path.azimuth_deg:7.0f}  {depth:>8}  {each.ellipse.major_km:13.2f}"
            )
    return "\n".join(lines)
