"""From seismograms to subevents, faults and stress: the names of `analyses`, and the version."""

from importlib.metadata import version
from typing import TYPE_CHECKING, Any

import analyses

if TYPE_CHECKING:
    from analyses import *  # noqa: F403
else:
    __all__ = dir(analyses)

__version__ = version("seismotect")


def __getattr__(name: str) -> Any:
    if name not in dir(analyses):
        raise AttributeError(f"module 'seismotect' has no attribute '{name}'")
    return getattr(analyses, name)


def __dir__() -> list[str]:
    return [*dir(analyses), "__version__"]
