"""One channel's traces as stretches of true samples: joined where they meet, cut at gaps."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray
from obspy import Trace, UTCDateTime

from tdmt.records.instrument import UnusableError
from tdmt.records.remarks import Remark, sentences
from tdmt.solution import Dropped
from tdmt.support.arrays import Array

_TWO_RECORDS = "two different records for one time"
_SINGLE_PRECISION = 2.4e-7
_NEIGHBOURS = np.arange(2, 18)
# The log of the odds against a live record running so straight, beyond which it was filled in.
_UNLIKELY = 25.0
# No digitiser counts, and no ground moves, so far. Some formats mark missing samples so.
_LARGEST = 1e18


def gapless_pieces(traces: list[Trace]) -> tuple[Trace, ...]:
    """In order of time. Gaps include samples that are no numbers, and those filled in."""
    pieces: list[Trace] = []
    for piece in sorted(_numbers(traces), key=lambda each: each.stats.starttime):
        if not pieces or not _join(pieces[-1], piece):
            pieces.append(piece)
    pieces = [part for each in pieces for part in _split(each, ~_is_filled_in(each.data))]
    if not pieces:
        raise UnusableError("no valid samples")
    return tuple(pieces)


def two_records(dropped: Iterable[Dropped]) -> list[str]:
    """A sentence on the channels that were left out for having two records, if any were."""
    doubled = (each for each in dropped if each.reason.startswith(_TWO_RECORDS))
    return sentences((each.name, Remark(_TWO_RECORDS, each.reason)) for each in doubled)


def _numbers(traces: list[Trace]) -> Iterator[Trace]:
    for trace in traces:
        if 0 < trace.stats.sampling_rate < np.inf and trace.data.dtype.kind in "iuf":
            whole = Trace(np.ma.filled(trace.data.astype(float), np.nan), trace.stats.copy())
            if "sac" in whole.stats:
                whole.stats.sac.zero = _sac_zero(trace)
            yield from _split(whole, np.abs(whole.data) < _LARGEST)


def _split(trace: Trace, is_kept: NDArray[np.bool_]) -> Iterator[Trace]:
    for start, end in _runs(is_kept):
        part = trace if end - start == len(trace) else Trace(header=trace.stats.copy())
        part.data = trace.data[start:end]
        part.stats.starttime += start * part.stats.delta
        yield part


def _join(piece: Trace, later: Trace) -> bool:
    """Lengthen a piece by a later one that repeats it, or meets it within half a sample."""
    stats = piece.stats
    at = round((later.stats.starttime - stats.starttime) / stats.delta)
    if at > len(piece):
        return False
    is_same_rate = abs(later.stats.delta - stats.delta) * len(later) < stats.delta / 2
    shared = min(len(piece) - at, len(later))
    # Copies may differ by rounding, and by a mean that was taken off.
    difference = piece.data[at : at + shared] - later.data[:shared] if shared > 2 else np.zeros(1)
    if is_same_rate and np.ptp(difference) <= 1e-4 * np.ptp(piece.data):
        piece.data = np.r_[piece.data, later.data[shared:] + difference.mean()]
        return True
    shortest_s = min(each.stats.endtime - each.stats.starttime for each in (piece, later))
    if min(stats.endtime, later.stats.endtime) - later.stats.starttime > max(shortest_s / 2, 2):
        files = dict.fromkeys(each.stats.get("file", "the stream") for each in (piece, later))
        raise UnusableError(f"{_TWO_RECORDS}, in {' and '.join(files)}; keep one")
    return False


def _is_filled_in(samples: Array) -> NDArray[np.bool_]:
    """Where a gap was filled with a constant or a line, or an end was padded."""
    filled = np.zeros(len(samples), dtype=bool)
    steps = np.abs(np.diff(samples))
    if len(samples) < 2 * len(_NEIGHBOURS) or not steps.any():
        return filled
    onset = 0
    if not steps[:4].any():
        onset = int(steps.astype(bool).argmax()) + 1
        after = samples[onset : onset + len(_NEIGHBOURS)]
        if abs(after.mean() - samples[0]) > 5 * after.std() and len(after) > 4:
            filled[:onset] = True
        else:
            # A record with no noise may be still between its arrivals too.
            return filled
    rounding = steps[steps > 0].min() + _SINGLE_PRECISION * np.abs(samples).max()
    runs = _unlikely_runs(steps / rounding, steps == 0) + np.array([0, 1])
    bends = np.abs(np.diff(samples, 2)) / rounding
    if np.median(bends[onset : onset + len(_NEIGHBOURS)]) > 1:
        runs = np.r_[runs, _unlikely_runs(bends, bends <= 1) + np.array([0, 2])]
    least, most = samples.min(), samples.max()
    for start, end in runs:
        level = samples[(start + end) // 2]
        # A flat top is clipping, which has its own name.
        if not level or min(level - least, most - level) > 1e-3 * (most - least):
            filled[start:end] = True
    return filled


def _unlikely_runs(changes: Array, is_still: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The still stretches that are too long for the unrest on either side of them."""
    runs = _runs(is_still)
    runs = runs[runs[:, 1] - runs[:, 0] > 2]
    runs = runs[(runs[:, 0] > _NEIGHBOURS[-1])]
    before = np.median(changes[runs[:, :1] - 1 - _NEIGHBOURS], axis=1)
    after = np.median(changes.take(runs[:, 1:] + _NEIGHBOURS, mode="clip"), axis=1)
    unrest = np.where(runs[:, 1] == len(changes), before, np.minimum(before, after))
    return runs[(runs[:, 1] - runs[:, 0]) * np.log(np.maximum(unrest / 3, 1)) > _UNLIKELY]


def _runs(holds: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The start and the end of each stretch in which something holds."""
    return np.flatnonzero(np.diff(holds, prepend=False, append=False)).reshape(-1, 2)


def _sac_zero(trace: Trace) -> UTCDateTime:
    """The time that SAC's markers count from, which trimming a trace does not move."""
    from obspy.io.sac.util import SacHeaderTimeError, get_sac_reftime

    try:
        return get_sac_reftime(trace.stats.sac)
    except SacHeaderTimeError:
        return trace.stats.starttime - float(trace.stats.sac.get("b", 0))
