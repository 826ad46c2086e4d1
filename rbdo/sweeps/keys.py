"""What kind of value a study's key takes."""

import re

from pydantic import BaseModel

from rbdo.part import Parameter
from rbdo.study.loading import Study


def own_unit(study: Study, key: str) -> str | None:
    """That of a bare number, if the key belongs to a parameter of the model."""
    parameter = _parameter(study, key)
    return parameter.unit if parameter else None


def is_count(study: Study, key: str) -> bool:
    if parameter := _parameter(study, key):
        return parameter.whole
    *sections, name = key.split(".")
    section: object = study.settings
    for each in sections:
        section = getattr(section, each, None)
    field = type(section).model_fields.get(name) if isinstance(section, BaseModel) else None
    return bool(field and re.search(r"\bint\b", str(field.annotation)))


def _parameter(study: Study, key: str) -> Parameter | None:
    section, name, *rest = *key.split("."), ""
    options = getattr(study.part.model, "load_options", {})
    declared = {"design": study.part.design, "system": study.part.system, "loads": options}.get(section, {})
    return declared.get(name) if rest in ([""], ["baseline", ""]) else None
