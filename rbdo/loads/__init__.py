"""Service loads."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from rbdo.loads.faults import Fault
    from rbdo.loads.recording import Channel, Recording, read_loads

__all__ = ["Channel", "Fault", "Recording", "read_loads"]

# Imported on first use.
_HOMES = {"Channel": "recording", "Fault": "faults", "Recording": "recording", "read_loads": "recording"}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rbdo.loads' has no attribute {name!r}")
    return getattr(import_module(f"rbdo.loads.{_HOMES[name]}"), name)
