"""Check the text of a STEP file (ISO 10303-21), and write it again in a form that the CAD kernel reads safely.

The kernel reads what it can of a damaged file and drops the rest, stumbles over encodings, and opens other files that
a string names. So it is given a copy in which each string is a token or empty, and names are decoded here.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from fe_adapters.errors import FEError

EXPORT_AGAIN = "Export it again from your CAD program, as a solid in STEP AP203, AP214 or AP242."

_OTHER_FORMATS = {
    rb"\x1f\x8b|PK\x03\x04|7z\xbc\xaf|Rar!": "a compressed one, such as .stpZ or .zip. Unpack it if it holds STEP",
    rb"version https://git-lfs": 'a pointer of Git LFS. Fetch the file itself with "git lfs pull"',
    rb"(?is).{0,200}<(!doctype html|html)": "a web page. Download the raw file instead",
    rb".{72}S[ 0]{6}1": "an IGES file",
    rb"(?is)\s*solid\b.*facet": "an STL file, which holds only triangles",
    rb"\s*(DBRep_DrawableShape|CASCADE Topology)": "a BREP file",
    rb"\*\*ABCDEFGHIJ": "a Parasolid file",
    rb"\xd0\xcf\x11\xe0|V5_CFV2|#UGC:|SPLMSSTR": "a CAD program's own file",
    rb"\s*<\?xml": "an XML file",
    rb"%PDF": "a PDF file",
}
_START, _END = "ISO-10303-21", "END-ISO-10303-21"
# Some programs do not double an apostrophe, so a string ends only where a parameter can.
_STRING_OR_COMMENT = re.compile(r"'((?:[^']++|''|'(?!\s*(?:[,)]|/\*)))*+)'|/\*.*?\*/")
_DATA = re.compile(r"(?<=;)DATA(?:\([^;]*\))?;(.*?)ENDSEC;")
_ENTITY = re.compile(r"#(\d{1,18})=([A-Za-z0-9_!]*\([A-Za-z0-9_#.,()$*+\-\"']*\))")
_REFERENCE = re.compile(r"#(\d{1,18})")
_ESCAPE = re.compile(
    r"\\X2\\((?:[0-9A-F]{4})*)\\X0\\|\\X4\\((?:[0-9A-F]{8})*)\\X0\\|"
    r"\\X\\([0-9A-F]{2})|\\S\\([ -~])|\\P([A-I])\\|\\\\|''",
    re.IGNORECASE,
)
_SOLID = re.compile(r"\b(MANIFOLD_SOLID_BREP|BREP_WITH_VOIDS|FACETED_BREP)\(")
_NAMED = re.compile(rf"{_SOLID.pattern}|(ADVANCED_FACE|FACE_SURFACE|PRODUCT|NEXT_ASSEMBLY_USAGE_OCCURRENCE)\(")
_TOKEN = re.compile(r"'s\d+'")
_TRIANGLES = re.compile(r"(TESSELLATED_(SOLID|SHELL)|(COMPLEX_)?TRIANGULATED_FACE)\(")
_SHAPE = re.compile(r"(BREP|SURFACE)_SHAPE_REPRESENTATION\(|^SHAPE_REPRESENTATION\(")
_PLACING = re.compile(r"^(SHAPE_REPRESENTATION_RELATIONSHIP|CONTEXT_DEPENDENT_SHAPE_REPRESENTATION)\(")
_NO_NAME = re.compile(
    r"NONE|(NAUO|#)\d+|Next assembly relationship|=>\[[\d:]+\]|Open CASCADE STEP translator.*", re.IGNORECASE
)
_PREFIXES = {"MILLI": "mm", "CENTI": "cm", "DECI": "dm", "MICRO": "µm", "NANO": "nm", "KILO": "km", "": "m"}
_HEADER = (
    "HEADER;FILE_DESCRIPTION((''),'2;1');FILE_NAME('','',(''),(''),'','','');FILE_SCHEMA(('AUTOMOTIVE_DESIGN'));ENDSEC;"
)


@dataclass(frozen=True)
class StepEntities:
    """The `entities` by number, without blanks. In them, the token 's7' stands for `strings[7]`."""

    entities: dict[int, str]
    strings: list[str]

    def for_kernel(self) -> str:
        lines = (f"#{number}={_harmless(entity)};\n" for number, entity in self.entities.items())
        return f"{_START};\n{_HEADER}\nDATA;\n{''.join(lines)}ENDSEC;\n{_END};\n"

    def name(self, token: str | None) -> str:
        """The text for which the kernel has this token, on one line, or "" if it is no name."""
        if not (found := re.fullmatch(r"s(\d+)", token or "")):
            return ""
        text = "".join(each if each.isprintable() else " " for each in _unescaped(self.strings[int(found[1])]))
        return "" if _NO_NAME.fullmatch(text.strip()) else text.strip()

    def component(self, token: str | None) -> tuple[str, ...]:
        """The names of the node of an assembly that has this token: that of its occurrence, and that of its product."""
        tokens = self._occurrences.get(token or "", [token or ""])
        return tuple(dict.fromkeys(filter(None, map(self.name, tokens))))

    @cached_property
    def _occurrences(self) -> dict[str, list[str]]:
        found: dict[str, list[str]] = {}
        for entity in self.entities.values():
            if entity.startswith("NEXT_ASSEMBLY_USAGE_OCCURRENCE("):
                # The definition of the part leads to its version, and that to its product.
                product = self.entities.get(_references(entity)[1], "")
                for _ in range(2):
                    product = self.entities.get(next(iter(_references(product)), 0), "")
                own, products = (re.findall(r"'(s\d+)'", each) for each in (entity, product))
                found |= dict.fromkeys(own, own[1:2] + products[:1])
        return found

    def holds(self, pattern: str) -> bool:
        """Whether the keyword of any entity matches."""
        return any(re.search(pattern, keyword) for keyword in self._keywords)

    @cached_property
    def _keywords(self) -> set[str]:
        return {entity.partition("(")[0] for entity in self.entities.values()}

    @cached_property
    def solids(self) -> int:
        """How many solids the file defines. An assembly may place each several times."""
        return sum(bool(_SOLID.search(entity)) for entity in self.entities.values())

    @cached_property
    def units(self) -> list[str]:
        """The units of length in which the shapes are written. A shape that states none gives ""."""
        shapes = [entity for entity in self.entities.values() if _SHAPE.search(entity)]
        bodies = [entity for entity in shapes if not entity.startswith("SHAPE_")] or shapes
        contexts = dict.fromkeys(number for entity in bodies for number in _references(entity)[-1:])
        return list(dict.fromkeys(self._unit(context) for context in contexts))

    def _unit(self, context: int) -> str:
        assigned = re.search(r"GLOBAL_UNIT_ASSIGNED_CONTEXT\([^)]*", self.entities[context])
        for unit in (self.entities[number] for number in _references(assigned[0] if assigned else "")):
            if metric := re.search(r"SI_UNIT\((?:\*,)?(?:\.(\w+)\.|\$),\.METRE\.", unit):
                return _PREFIXES.get(metric[1] or "", f"{metric[1]}metre".lower())
            if "LENGTH_UNIT" in unit and (other := re.search(r"CONVERSION_BASED_UNIT\('(s\d+)'", unit)):
                name = self.name(other[1]).lower() or "a unit of its own"
                metric = re.fullmatch(r"(\w*)met(?:re|er)s?", name)
                return _PREFIXES.get(metric[1].upper(), name) if metric else name
        return ""


def is_step_text(start: bytes) -> bool:
    """Whether a file that begins with these bytes is a STEP file."""
    return bool(re.match(rf"(?s)\s*(/\*.*?\*/\s*)*+{_START}\s*;", _decoded(start[:4096])))


def parsed(content: bytes) -> StepEntities:
    """Raises `FEError` unless this is a whole STEP file in which nothing that a shape needs is missing."""
    _check_format(content)
    text, strings = _decoded(content), list[str]()
    if not re.search(rf"{_END}\s*;", text):
        raise FEError(f'it is cut short: its last line, "{_END};", is missing. Copy or export it again.')

    def token(found: re.Match[str]) -> str:
        if found[1] is None:
            return ""
        strings.append(found[1])
        return f"'s{len(strings) - 1}'"

    # A line may end anywhere, even within a number.
    bare = re.sub(r"\s+", "", _STRING_OR_COMMENT.sub(token, re.sub(r"[\r\n]", "", text)))
    entities: dict[int, str] = {}
    for statement in (each for section in _DATA.findall(bare) for each in section.split(";") if each):
        entity = _ENTITY.fullmatch(statement)
        if not entity or statement.count("(") != statement.count(")"):
            start = _REFERENCE.match(statement)
            raise _damaged(text, int(start[1]) if start else next(reversed(entities), 0), "cannot be read to its end")
        if entities.setdefault(int(entity[1]), entity[2]) != entity[2]:
            raise _damaged(text, int(entity[1]), "is defined twice")
    if not entities:
        raise FEError(f"it holds no data. {EXPORT_AGAIN}")
    for number, missing in _gaps(entities):
        raise _damaged(text, number, f"needs #{missing}, which is missing")
    return StepEntities(entities, strings)


def _check_format(content: bytes) -> None:
    if not content.strip(b"\0 \t\r\n\xef\xbb\xbf"):
        raise FEError(f"it is empty. {EXPORT_AGAIN}")
    if is_step_text(content) or f"{_START};".encode().startswith(content.strip()):
        return
    known = [what for pattern, what in _OTHER_FORMATS.items() if re.match(pattern, content[:4096])]
    if len(content) == 84 + 50 * int.from_bytes(content[80:84], "little"):
        known.append("an STL file, which holds only triangles")
    cause = f", but {known[0]}" if known else f': it does not begin with "{_START};"'
    raise FEError(f"it is not a STEP file{cause}. A CAD program can export the part as STEP AP203, AP214 or AP242.")


def _decoded(content: bytes) -> str:
    if content.startswith((b"\xff\xfe", b"\xfe\xff")):
        return content.decode("utf-16", errors="replace")
    content = content.removeprefix(b"\xef\xbb\xbf")
    try:
        return content.decode("utf-8")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _unescaped(string: str) -> str:
    page = "iso8859-1"

    def character(escape: re.Match[str]) -> str:
        nonlocal page
        for digits, encoding in zip(escape.groups(), ("utf-16-be", "utf-32-be", "latin-1"), strict=False):
            if digits is not None:
                return bytes.fromhex(digits).decode(encoding, errors="replace")
        if escape[4]:
            return bytes([ord(escape[4]) + 128]).decode(page, errors="replace")
        if escape[5]:
            page = f"iso8859-{ord(escape[5].upper()) - ord('A') + 1}"
            return ""
        return escape[0][0]

    return _ESCAPE.sub(character, string)


def _harmless(entity: str) -> str:
    # AP242 may hold a solid a second time as triangles, which the kernel takes for another solid, or crashes on.
    if _TRIANGLES.match(entity):
        return "REPRESENTATION_ITEM('')"
    # A shell would lend its name to all its faces.
    return entity if _NAMED.match(entity) else _TOKEN.sub("''", entity)


def _references(entity: str) -> list[int]:
    return [int(number) for number in _REFERENCE.findall(entity)]


def _gaps(entities: dict[int, str]) -> Iterator[tuple[int, int]]:
    """Each entity of a shape that refers to a missing one. Sound files have such gaps among their colours and notes."""
    roots = _SOLID, _SHAPE, _PLACING
    waiting = [number for number, entity in entities.items() if any(root.search(entity) for root in roots)]
    seen = set(waiting)
    for number in waiting:
        for needed in _references(entities[number]):
            if needed not in entities:
                yield number, needed
            elif needed not in seen:
                seen.add(needed)
                waiting.append(needed)


def _damaged(text: str, number: int, fault: str) -> FEError:
    found = re.search(rf"#{number}\s*=", text)
    line = text.count("\n", 0, found.start()) + 1 if found else 0
    place = f" at line {line}" if line else ""
    return FEError(f"it is damaged{place}: the entity #{number} {fault}. Copy or export it again.")
