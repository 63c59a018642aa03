"""How a result shows itself at a prompt and in a notebook."""

from abc import ABC, abstractmethod
from html import escape
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pandas import DataFrame

_MOST_ROWS = 12


class Result(ABC):
    """A base for dataclasses with `repr=False`, which give a `_headline` and their `_rows`."""

    @abstractmethod
    def _headline(self) -> str:
        """The result in a few words."""

    @abstractmethod
    def _rows(self) -> Any:
        """Anything that a DataFrame can be made of."""

    def to_frame(self) -> "DataFrame":
        """The result as a table, with the unit in each column's name."""
        from pandas import DataFrame  # An inversion does without it.

        return DataFrame(self._rows()).copy()

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self._headline()}>"

    def _repr_html_(self) -> str:
        table = self.to_frame().to_html(
            index=False, max_rows=_MOST_ROWS, na_rep="", float_format="{:.4g}".format, border=0
        )
        notes = (f"<p>Warning: {escape(each)}</p>" for each in getattr(self, "warnings", ()))
        heading = f"<p><strong>{type(self).__name__}</strong>: {escape(self._headline())}</p>"
        return "".join([heading, table, *notes])


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"
