"""Where what the user told us disagrees with what the records say."""

from tdmt.inversion.plan.selection import Selection
from tdmt.solution import Solution

# Even a body-wave magnitude that has saturated is seldom this far from Mw.
_MAGNITUDE_GAP = 0.7


def find_doubts(selection: Selection, solution: Solution) -> list[str]:
    """Each of these is a warning, and any of them lowers the grade."""
    given = solution.origin.magnitude
    if given is None or abs(solution.mw - given) < _MAGNITUDE_GAP:
        return []
    return [
        f"Mw {solution.mw:.1f} is {abs(solution.mw - given):.1f} from the given magnitude: "
        "check --units or --responses."
    ]
