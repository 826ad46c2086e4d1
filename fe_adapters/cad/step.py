"""Read one solid from a STEP file. The CAD kernel can crash or hang on a bad file, so it works in a child process."""

import importlib
from collections.abc import Callable, Sequence
from functools import lru_cache
from pathlib import Path
from typing import Any

from scipy.spatial import KDTree

from fe_adapters.cad.bodies import Contents, contents_of
from fe_adapters.cad.facets import xyz
from fe_adapters.cad.healing import healed
from fe_adapters.cad.imported import ImportedSolid, SolidSummary, from_brep, to_brep
from fe_adapters.cad.sewing import REPAIR, check_closed, checked, solid_within
from fe_adapters.cad.step_text import is_step_text, parsed
from fe_adapters.cad.survey import surveyed, written
from fe_adapters.errors import FEError
from fe_adapters.isolation import ChildFailure, ChildTimeout, isolated

MOST_BYTES = 100_000_000
MOST_FACES = 10_000
# In seconds of CPU time.
TIME_LIMIT = 90.0

_SUFFIXES = (".step", ".stp", ".stpz", ".p21")
_MOST_LISTED = 40
_SIMPLIFY = "Export only the part that you want to assess, without threads, lettering and other fine details."


class SeveralSolids(FEError):
    """It is not clear which of a file's `solids` is meant."""

    def __init__(self, cause: str, solids: tuple[SolidSummary, ...]) -> None:
        super().__init__(cause, solids)
        self.cause, self.solids = cause, solids

    @property
    def listing(self) -> str:
        """A line for each solid."""
        lines = [_line(each) for each in self.solids[:_MOST_LISTED]]
        return "\n".join(lines + ([f"  and {len(self.solids) - len(lines)} more"] if self.solids[len(lines) :] else []))

    def __str__(self) -> str:
        return f"{self.cause} Set part.solid to the number or the name of one of these:\n{self.listing}"


def is_step(path: Path) -> bool:
    """Whether the suffix or the first bytes say that this is a STEP file."""
    if path.suffix.lower() in _SUFFIXES or not path.is_file():
        return path.suffix.lower() in _SUFFIXES
    try:
        with path.open("rb") as file:
            return is_step_text(file.read(4096))
    except OSError:
        return False


def read_step(path: Path, solid: int | str | None = None) -> ImportedSolid:
    """Read the only solid, or the one with this name or this number from 1. Raises an `FEError` that names the file."""
    found: ImportedSolid = _from_file(path, _imported, solid)
    return found


def list_solids(path: Path) -> tuple[SolidSummary, ...]:
    """The solids of a file. An assembly has one for each time that it places a part."""
    found: tuple[SolidSummary, ...] = _from_file(path, _listed)
    return found


def _from_file(path: Path, read: Callable[..., Any], *arguments: Any) -> Any:
    try:
        if not path.is_file():
            raise FEError("it is not a file." if path.exists() else "there is no such file.")
        if (size := path.stat().st_size) > MOST_BYTES:
            raise FEError(f"it has {size / 1e6:.0f} MB, and the limit is {MOST_BYTES / 1e6:.0f} MB. {_SIMPLIFY}")
        return _in_child(read, path.read_bytes(), *arguments)
    except SeveralSolids as error:
        raise SeveralSolids(f"{path.name}: {error.cause}", error.solids) from None
    except FEError as error:
        raise FEError(f"{path.name}: {error}") from None
    except OSError as error:
        raise FEError(f"{path.name}: {error.strerror}.") from None


@lru_cache(maxsize=4)
def _in_child(read: Callable[..., Any], content: bytes, *arguments: Any) -> Any:
    # A forked child then has the kernel already.
    importlib.import_module("netgen.occ")
    try:
        return isolated(read, content, *arguments, time_limit=TIME_LIMIT)
    except FEError:
        raise
    except ChildTimeout:
        raise FEError(f"it was not read within {TIME_LIMIT:g} s, so it is damaged or too large. {_SIMPLIFY}") from None
    except (ChildFailure, RuntimeError, ValueError, LookupError, ArithmeticError, MemoryError) as error:
        raise FEError(f"it seems damaged, as the CAD kernel failed on it ({error}). {REPAIR}") from None


def _listed(content: bytes) -> tuple[SolidSummary, ...]:
    return _summaries(contents_of(parsed(content)))


def _summaries(contents: Contents) -> tuple[SolidSummary, ...]:
    return tuple(body.summary(number) for number, body in enumerate(contents.bodies, 1))


def _imported(content: bytes, choice: int | str | None) -> ImportedSolid:
    text = parsed(content)
    contents = contents_of(text)
    body = contents.bodies[_chosen(contents, choice)]
    if (count := len(body.shape.faces)) > MOST_FACES:
        raise FEError(f"the solid has {count} faces, and the limit is {MOST_FACES}. {_SIMPLIFY}")
    check_closed(body.shape)
    brep, repairs = healed(to_brep(body.shape if body.shape.mass > 0 else solid_within(list(body.shape.shells))))
    solid = from_brep(brep)
    notes = [*body.notes, *repairs, *checked(solid)]
    if "" in text.units:
        notes.append("it states no unit of length, so mm was assumed. Check the part's size.")
    faces = surveyed(solid, _names(list(solid.faces), body.named_faces))
    unit = ", ".join(dict.fromkeys(each or "mm" for each in text.units)) or "mm"
    return ImportedSolid(brep, " / ".join(body.names), faces, solid.mass, unit, tuple(notes))


def _chosen(contents: Contents, choice: int | str | None) -> int:
    bodies = contents.bodies
    holds = "it holds 1 solid" if len(bodies) == 1 else f"it holds {len(bodies)} solids"
    holds += f", and {contents.lost} more that cannot be read" if contents.lost else ""
    if choice is None:
        matches = [] if contents.lost else list(range(len(bodies)))
        cause = f"{holds}, and a study takes one. Solids that form one part must be united in your CAD program."
    else:
        wanted = str(choice).strip()
        names = [[] if isinstance(choice, int) else [*body.names, " / ".join(body.names)] for body in bodies]
        matches = [place for place, own in enumerate(names) if wanted in own]
        matches = matches or [place for place, own in enumerate(names) if wanted.casefold() in map(str.casefold, own)]
        matches = matches or [place for place in range(len(bodies)) if wanted == str(place + 1)]
        called = f"the number {choice}" if isinstance(choice, int) else f'the name "{choice}"'
        cause = f"{holds}, and {len(matches)} have {called}." if matches else f"{holds}, but none has {called}."
    if len(matches) != 1:
        raise SeveralSolids(cause, _summaries(contents))
    return matches[0]


def _names(faces: Sequence[Any], named: Sequence[tuple[Any, str]]) -> list[str]:
    """For each face, which may have been healed, the name of the one in the file with the same place and size."""
    if not any(name for _, name in named):
        return [""] * len(faces)

    def mark(face: Any) -> tuple[float, ...]:
        return (*xyz(face.center), abs(face.mass) ** 0.5)

    nearest = KDTree([mark(face) for face, _ in named]).query([mark(face) for face in faces])[1]
    return [named[place][1] for place in nearest]


def _line(solid: SolidSummary) -> str:
    name = f'"{solid.name}"' if solid.name else "no name"
    volume = "not closed" if solid.volume is None else f"{_rounded(solid.volume, 4)} mm^3"
    size = " x ".join(_rounded(each, 3) for each in solid.size)
    return f"  {solid.number}: {name}, {volume}, {size} mm, at {written(solid.middle, 1)}"


def _rounded(value: float, digits: int) -> str:
    return f"{float(f'{value:.{digits}g}'):.12g}"
