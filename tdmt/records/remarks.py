"""What was found amiss with the records, and how it is put to the user."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

# A rough magnitude is seldom this far from Mw, and a gain that is ten times off moves it by 0.67.
MAGNITUDE_GAP = 0.6

_MOST_NAMES = 6
_MOST_SENTENCES = 5


@dataclass(frozen=True)
class Remark:
    """A fault of a channel. It is a doubt unless it could be mended with certainty.

    Remarks of one `kind` are reported together, in the words of the first.
    """

    kind: str
    text: str
    is_doubt: bool = True


def sentences(remarks: Iterable[tuple[str, Remark]]) -> list[str]:
    """One sentence for each kind of remark, from pairs of a channel's name and a remark."""
    kinds: dict[str, dict[str, str]] = defaultdict(dict)
    for name, remark in remarks:
        kinds[remark.kind][name] = remark.text
    found = []
    for texts in sorted(kinds.values(), key=len, reverse=True):
        (first, text), *others = texts.items()
        if len(set(texts.values())) == 1:
            found.append(f"{listed(list(texts))}: {text}.")
        else:
            found.append(f"{first}: {text}. Likewise {listed([name for name, _ in others])}.")
    if len(found) > _MOST_SENTENCES:
        found[_MOST_SENTENCES:] = ["More channels are at fault: `seismotect inspect` lists all."]
    return found


def listed(names: Sequence[str]) -> str:
    rest = len(names) - _MOST_NAMES
    return ", ".join(names[:_MOST_NAMES]) + (f" and {rest} more" if rest > 0 else "")


def duration_text(seconds: float) -> str:
    for unit, size_s, least in (("day", 86_400, 2), ("hour", 3600, 0.95), ("minute", 60, 3)):
        if seconds >= least * size_s:
            count = round(2 * seconds / size_s) / 2
            return f"{count:g} {unit}{'s' * (count != 1)}"
    return f"{seconds:.3g} s"
