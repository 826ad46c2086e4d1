"""The entries of `part.supports`."""

from fe_adapters import Support
from rbdo.study.sections import OneOrMore, Section


class SupportEntry(Section):
    faces: OneOrMore
    """The name of the faces that are held, from `[part.faces]`, or a list of names."""
    axes: str = "xyz"
    """The directions that are held. `"x"` alone, on a face across x, makes it a plane of symmetry or a roller."""

    def built(self) -> list[Support]:
        return [Support(name, self.axes) for name in self.faces]
