"""Which of a fit's sources are one subevent.

A fit may spend several sources on one broad rupture. To be subevents of their own, they must
differ in mechanism and be a period apart in time, or the moment rate must pause between them.
"""

from dataclasses import replace
from itertools import combinations

import numpy as np

from tdmt import tensor
from tdmt.inversion.forward.model import PAUSE, Model, Source

# The indices of each subevent's sources.
Parts = list[tuple[int, ...]]

ALIKE_DEG = 25.0


def parts_of(model: Model, count: int | None = None) -> Parts:
    """Join the likest sources, until the rest differ or else until `count` are left."""
    parts: Parts = [(index,) for index in range(len(model.sources))]
    while len(parts) > (count or 1):
        unlike, one, other = min(
            (_unlike_deg(model, *pair), *pair) for pair in combinations(parts, 2)
        )
        if not count and unlike > ALIKE_DEG:
            break
        parts = [*(each for each in parts if each not in (one, other)), one + other]
    return parts


def joined(model: Model, parts: Parts) -> Model:
    return model.with_sources(*(_joined(model, each) for each in parts))


def subevent_count(model: Model) -> int:
    return joined(model, parts_of(model)).pulses


def _unlike_deg(model: Model, one: tuple[int, ...], other: tuple[int, ...]) -> float:
    first, second = _joined(model, one), _joined(model, other)
    is_apart = first.kind != second.kind or _joined(model, one + other).dip()[0] < PAUSE
    is_resolved = abs(first.centroid_s - second.centroid_s) > 2 * first.step_s
    angle_deg = float(tensor.kagan_angle(first.mechanism, second.mechanism))
    return angle_deg * is_resolved + 180 * is_apart


def _joined(model: Model, part: tuple[int, ...]) -> Source:
    sources = [model.sources[index] for index in part]
    if len(sources) == 1:
        return sources[0]
    weights = np.array([each.moment + 1e-30 for each in sources])
    shares = weights / weights.sum()
    span = min(each.span[0] for each in sources), max(each.span[1] for each in sources)
    mechanism = shares @ [each.mechanism for each in sources]
    size = tensor.scalar_moment(mechanism)
    whole = replace(
        sources[0].over(*span),
        moments=size * np.sum([each.over(*span).moments for each in sources], axis=0),
        mechanism=mechanism / size,
        depth_km=float(shares @ [each.depth_km for each in sources]),
        backward=float(shares @ [each.backward for each in sources]),
    )
    astray_km = shares @ [model.position_km(each) for each in sources] - model.position_km(whole)
    return replace(whole, offset_km=whole.offset_km + astray_km)
