"""Groups of options, each declared once as a dataclass, which a command takes as one parameter."""

from collections.abc import Callable
from dataclasses import is_dataclass
from inspect import Parameter, Signature, signature
from typing import Any


def ungrouped(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it, with each group's fields in the group's place."""
    own = signature(command).parameters
    groups: dict[str, Any] = {
        name: each.annotation for name, each in own.items() if is_dataclass(each.annotation)
    }
    members = {name: signature(group).parameters for name, group in groups.items()}

    def run(**options: Any) -> None:
        for name, group in groups.items():
            options[name] = group(**{key: options.pop(key) for key in members[name]})
        command(**options)

    flat = [
        each.replace(kind=Parameter.KEYWORD_ONLY)
        for name in own
        for each in (members[name].values() if name in groups else [own[name]])
    ]
    run.__name__, run.__doc__ = command.__name__, command.__doc__
    run.__annotations__ = {each.name: each.annotation for each in flat}
    run.__signature__ = Signature(flat)  # type: ignore[attr-defined]
    return run
