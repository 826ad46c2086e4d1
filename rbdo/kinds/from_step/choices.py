"""What the page offers, taken from the definitions that check a study, so that the two cannot differ."""

from collections.abc import Mapping
from typing import Any

from fe_adapters import Acceleration, Bearing, Force, Pressure, Temperature, Thrust, Torque
from fe_adapters.solvers.support_types import OWN_AXES
from rbdo.fatigue.groups import GROUPS
from rbdo.fatigue.material import ESTIMATED, Material
from rbdo.fatigue.materials import MATERIALS
from rbdo.study.cad_part.loads import LOAD_KEYS
from rbdo.study.cad_part.supports import SUPPORT_KEYS, SupportEntry
from rbdo.study.json_schema import as_written
from rbdo.study.parts import RESERVED
from rbdo.study.schema import HistorySettings
from rbdo.study.sections import Target

_UNITS = {
    each.__name__.lower(): each.unit for each in (Force, Torque, Pressure, Thrust, Bearing, Acceleration, Temperature)
} | {"torque": "N m"}
# These need a whole bore.
_WITHOUT_PATCH = ("bearing", "hinged")
_LABELS = {
    "loads.repeats": "repeats",
    "loads.scatter": "scatter",
    "material.modulus": "Young\N{RIGHT SINGLE QUOTATION MARK}s modulus",
    "material.poisson": "Poisson\N{RIGHT SINGLE QUOTATION MARK}s ratio",
    "material.density": "density",
    "material.yield_strength": "yield strength",
    "material.expansion": "expansion",
    "fatigue.tensile_strength": "tensile strength",
    "fatigue.knee_stress": "knee amplitude",
    "fatigue.knee_cycles": "knee cycles",
    "fatigue.slope": "slope k",
    "fatigue.roughness": "roughness Rz",
    "reliability.target": "target Pf",
}
_LIMITS = ("minimum", "maximum", "exclusiveMinimum", "exclusiveMaximum")


def choices() -> dict[str, Any]:
    sections = as_written(HistorySettings)["properties"]
    return {
        "types": {
            "support": [_type(name, "faces", *keys) for name, keys in SUPPORT_KEYS.items()],
            "load": [
                _type(name, *needed, *more) | {"unit": _UNITS[name]} for name, (needed, more) in LOAD_KEYS.items()
            ],
        },
        "usual_support": SupportEntry.model_fields["type"].default,
        "own_axes": OWN_AXES,
        "usual_target": Target().target,
        "reserved": RESERVED.split(),
        "groups": list(GROUPS),
        "materials": [{"name": name, "group": each.group, "about": _about(each)} for name, each in MATERIALS.items()],
        "keys": {key: _field(sections, key) for key in _LABELS},
    }


def _type(name: str, *keys: str) -> dict[str, Any]:
    return {"name": name, "keys": keys, "patch": name not in _WITHOUT_PATCH}


def _field(sections: Mapping[str, Any], key: str) -> dict[str, Any]:
    section, name = key.split(".")
    schema = sections[section]["properties"][name]
    number = schema.get("anyOf", [schema])[0]
    limits = {word: number[word] for word in _LIMITS if word in number}
    return limits | {"label": _LABELS[key], "unit": schema.get("x-unit", ""), "help": schema["description"]}


def _about(material: Material) -> str:
    knee = material.knee_stress
    basis = {ESTIMATED: "estimated", None: "assumed"}.get(knee.source, "from tests")
    return (
        f"{material.condition[0].upper()}{material.condition[1:]}. Yield strength {material.yield_strength.value:g} "
        f"MPa, tensile strength {material.tensile_strength.value:g} MPa, knee amplitude {knee.value:.0f} MPa ({basis})."
    )
