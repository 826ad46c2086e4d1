"""The CAD kernel gives a face one name, so a face that has several holds them joined."""

from collections.abc import Iterable

_JOINT = "|"


def joined(names: Iterable[str]) -> str:
    return _JOINT.join(names)


def names_in(name: str | None) -> set[str]:
    """All the names that a face with this one answers to."""
    return {name, *name.split(_JOINT)} if name else set()
