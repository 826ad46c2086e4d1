"""The keys of `[part]`."""

from typing import Annotated, Any, Self

from pydantic import Field, StrictBool, ValidationInfo, computed_field, model_validator

from rbdo.study.cad_part.loads import PartLoadEntry
from rbdo.study.cad_part.patches import FaceEntry
from rbdo.study.cad_part.supports import SupportEntry
from rbdo.study.sections import Section
from rbdo.study.variables import KeyedError, unknown_key
from rbdo.study.written import Written


def _number_or_name(entry: Any) -> Any:
    if isinstance(entry, bool) or not isinstance(entry, int | str):
        raise ValueError("give the solid's number, counted from 1, or its name.")
    return entry


class CadPartSection(Section):
    file: str
    """The path of the STEP file. Its own unit of length is honoured."""
    solid: Annotated[Any, Written(lambda parsed: {"type": ["integer", "string"]}, _number_or_name)] = None
    """Which solid to take from a file that holds several, by its name or by its number from 1."""
    faces: dict[str, FaceEntry] = Field(default={}, max_length=200)
    """Up to 200 names for faces. Each has a list of points in mm, and each point picks the face on which it lies.
    A point on an edge, or far from every face, is refused. A table in place of the list names a round patch on
    those faces, such as the seat of a washer."""
    supports: list[SupportEntry] = Field(default=[], max_length=100)
    """What holds the part, as a list of up to 100 tables."""
    inertia_relief: StrictBool = False
    """Whether the part is [free to move](../theory/supports.md#inertia-relief), so that its own inertia balances the
    loads. It then needs no supports. If it has some, inertia takes up only the motions that they leave free."""
    loads: dict[str, PartLoadEntry] = Field(min_length=1, max_length=100)
    """Up to 100 loads, by name. Each name is a column of the load files, or a key of `[static]`."""
    _sha256: str = ""

    @computed_field  # type: ignore[prop-decorator]
    @property
    def sha256(self) -> str:
        """The hash of the file as it was read. In stored settings, it tells one revision from another."""
        return self._sha256

    @model_validator(mode="after")
    def _with_hash(self, info: ValidationInfo) -> Self:
        if part := (info.context or {}).get("part"):
            self._sha256 = part.model.sha256
        return self

    @model_validator(mode="after")
    def _held_or_free(self) -> Self:
        if not self.supports and not self.inertia_relief:
            raise KeyedError(
                "supports",
                'nothing holds the part. Add a support, like supports = [{ faces = "base" }], or, if the part does '
                "move freely, inertia_relief = true.",
            )
        for name, load in self.loads.items():
            if load.type == "acceleration" and not self.supports:
                raise KeyedError(
                    f"loads.{name}",
                    "a part with no supports falls freely, so an acceleration causes no stress. Remove this load. "
                    "Inertia relief finds the acceleration from the other loads.",
                )
        return self

    @model_validator(mode="after")
    def _known_names(self) -> Self:
        for table, names in ("faces", self.faces), ("loads", self.loads):
            for name in names:
                if not name.isidentifier():
                    raise KeyedError(f"{table}.{name}", 'write this name in letters, digits and "_".')
        used = [("supports.faces", each.faces) for each in self.supports]
        for key, wanted in used + [(f"loads.{name}.faces", each.faces) for name, each in self.loads.items()]:
            for name in wanted:
                if name not in self.faces:
                    problem = unknown_key(name, self.faces).replace("key", "name")
                    raise KeyedError(key, f'in [part.faces], "{name}" is an {problem}')
        return self
