"""Evaluating the stages of a StationXML or RESP response."""

import copy
import warnings
from functools import partial

import numpy as np
from obspy.core import inventory
from obspy.core.inventory import Response

from tdmt.records.instrument import (
    Spectrum,
    Transfer,
    UnusableError,
    by_sensitivity,
    is_motion,
    unit_transfer,
)
from tdmt.records.remarks import Remark
from tdmt.support.arrays import Array

_RADIANS_PER_UNIT = {"LAPLACE (RADIANS/SECOND)": 2 * np.pi, "LAPLACE (HERTZ)": 1.0}


def staged_transfer(response: Response | None, frequency_hz: Array) -> Spectrum:
    """Counts per metre. There is no water level to flatten the long periods."""
    if response is None or not response.response_stages:
        raise UnusableError("its response has no stages; ask the data centre for level=response")
    units = response.response_stages[0].input_units
    per_metre = unit_transfer(
        units or getattr(response.instrument_sensitivity, "input_units", ""), frequency_hz
    )
    # Long digital filters are slow to evaluate, and every response is smooth.
    knots_hz = np.geomspace(frequency_hz.min(), frequency_hz.max(), 128)
    with np.errstate(all="ignore"):
        values = usual_stages(response, knots_hz)
        values = by_evalresp(response, knots_hz) if values is None else values
        logarithm = np.log(np.abs(values)) + 1j * np.unwrap(np.angle(values))
    return np.exp(np.interp(np.log(frequency_hz), np.log(knots_hz), logarithm)) * per_metre


def audit_stages(response: Response | None) -> tuple[Transfer, Remark] | None:
    """Set the stages against the stated sensitivity, at its frequency."""
    stated = response and response.instrument_sensitivity
    # Programs that know no sensitivity write 0 or 1.
    if (
        not response
        or not stated
        or abs(stated.value or 0) in (0, 1)
        or not response.response_stages
    ):
        return None
    stages = response.response_stages
    if not all(stage.stage_gain and stage.stage_gain_frequency is not None for stage in stages):
        return None
    overall_hz = np.array([stated.frequency or stages[0].stage_gain_frequency or 1.0], dtype=float)
    # Some files state the plain product of the gains, whatever the frequencies of these.
    factors = np.full(2, abs(np.prod([stage.stage_gain for stage in stages]) / stated.value))
    with np.errstate(all="ignore"):
        for stage in stages:
            if isinstance(stage, inventory.PolesZerosResponseStage):
                at_hz = np.append(overall_hz, stage.stage_gain_frequency)
                shape = _analogue(stage, at_hz, stated.frequency)
                factors *= 1 if shape is None else np.abs(shape)
        if is_motion(stages[0].input_units) and is_motion(stated.input_units):
            own, other = (
                unit_transfer(each.input_units, overall_hz) for each in (stages[0], stated)
            )
            factors *= np.abs(own / other)
        factor = min(factors, key=lambda each: abs(np.log(each)))
    return by_sensitivity(partial(staged_transfer, response), float(factor), "stages")


def usual_stages(response: Response, frequency_hz: Array) -> Spectrum | None:
    """The product of analogue poles and zeros, gains and FIR filters; None if there is more.

    Importing evalresp takes longer than a regional inversion does. It also leaves some FIR filters
    unnormalised, and then misses the stated sensitivity.
    """
    total = np.ones(len(frequency_hz), dtype=complex)
    overall_hz = getattr(response.instrument_sensitivity, "frequency", None)
    for stage in response.response_stages:
        if not stage.stage_gain or stage.stage_gain_frequency is None:
            return None
        if isinstance(stage, inventory.PolesZerosResponseStage):
            shape = _analogue(stage, frequency_hz, overall_hz)
        else:
            shape = _digital(stage, frequency_hz)
        if shape is None or not np.isfinite(shape).all():
            return None
        total *= stage.stage_gain * shape
    return total


def by_evalresp(response: Response, frequency_hz: Array) -> Spectrum:
    # Named as plain metres, the stages are evaluated as they stand, whatever their real unit.
    plain = copy.deepcopy(response)
    plain.response_stages[0].input_units = "M"
    try:
        with warnings.catch_warnings(action="ignore"):
            return plain.get_evalresp_response_for_frequencies(
                frequency_hz, output="DISP", hide_sensitivity_mismatch_warning=True
            )
    except Exception as error:  # evalresp reports a malformed stage in many ways.
        raise UnusableError(f"its response cannot be evaluated ({error})") from error


def _analogue(
    stage: inventory.PolesZerosResponseStage, frequency_hz: Array, overall_hz: float | None
) -> Spectrum | None:
    if stage.pz_transfer_function_type not in _RADIANS_PER_UNIT:
        return None
    at_hz = np.append(frequency_hz, stage.stage_gain_frequency)
    s = 1j * _RADIANS_PER_UNIT[stage.pz_transfer_function_type] * at_hz[:, None]
    zeros, poles = (
        np.prod(s - np.array(each, dtype=complex), axis=1) for each in (stage.zeros, stage.poles)
    )
    shape = stage.normalization_factor * zeros / poles
    # The stated factor holds only if it was taken at the frequency of the gains.
    is_normalised = stage.normalization_frequency == stage.stage_gain_frequency == overall_hz
    return shape[:-1] / (1 if is_normalised else abs(shape[-1]))


def _digital(stage: inventory.ResponseStage, frequency_hz: Array) -> Spectrum | None:
    """A plain gain, or an anti-alias filter, which passes long periods unchanged."""
    taps = _taps(stage)
    if taps is not None and len(taps) < 2:
        return np.ones(len(frequency_hz), dtype=complex)
    if (
        taps is None
        or not stage.decimation_input_sample_rate
        or abs(taps.sum()) < 0.1 * abs(taps).sum()
    ):
        return None
    times_s = np.arange(len(taps)) / stage.decimation_input_sample_rate
    # Digitisers take a filter's delay off their clocks.
    is_symmetric = np.array_equal(taps, taps[::-1])
    times_s -= times_s.mean() if is_symmetric else stage.decimation_correction or 0
    return np.exp(-2j * np.pi * frequency_hz[:, None] * times_s) @ taps / taps.sum()


def _taps(stage: inventory.ResponseStage) -> Array | None:
    if isinstance(stage, inventory.FIRResponseStage):
        half = np.array(stage.coefficients, dtype=float)
        return np.r_[half, {"ODD": half[-2::-1], "EVEN": half[::-1]}.get(stage.symmetry, [])]
    if isinstance(stage, inventory.CoefficientsTypeResponseStage):
        is_fir = stage.cf_transfer_function_type == "DIGITAL" and not stage.denominator
        return np.array(stage.numerator, dtype=float) if is_fir else None
    return np.empty(0) if type(stage) is inventory.ResponseStage else None
