"""The CAD kernel gives a face one name, so a face that has several holds them joined."""

from collections.abc import Iterable

_JOINT = "|"


def joined(names: Iterable[str]) -> str:
    return _JOINT.join(names)


def names_in(name: str | None) -> set[str]:
    """All the names that a face with this one answers to."""
    return {name, *name.split(_JOINT)} if name else set()


def without(names: str, name: str) -> str:
    """The name of a face that no longer answers to this one."""
    return joined(each for each in names.split(_JOINT) if each not in name.split(_JOINT))
