"""The JSON Schema of study and job files, with which editors complete, explain and check keys.

It is draft 7 with no references, which every editor reads. It refuses only what rbdo refuses too; what depends
on the model, on a unit's dimension or on two keys is left to `rbdo check`.
"""

import json
import re
from typing import Any

from pydantic import BaseModel

from rbdo.study.fatigue import FatigueSection
from rbdo.study.schema import Common, CycleSettings, HistorySettings, JobSettings
from rbdo.study.written import Schema

# Pydantic keeps its own name for a limit that follows a parser.
_LIMITS = {"gt": "exclusiveMinimum", "ge": "minimum", "lt": "exclusiveMaximum", "le": "maximum"}


def schema_text(job: bool = False, settings: type[BaseModel] | None = None, is_open: bool = False) -> str:
    """Write the schema of a fatigue `job`, of a kind of study with these `settings`, or else of a part's study.

    One that `is_open` takes further sections, which a user's model may add.
    """
    heading = {"$schema": "http://json-schema.org/draft-07/schema#", "title": f"rbdo {'job' if job else 'study'}"}
    keys = _job() if job else as_written(settings) if settings else _study()
    if is_open:
        del keys["additionalProperties"]
    return json.dumps(heading | _explained(keys), indent=2) + "\n"


def as_written(settings: type[BaseModel]) -> Schema:
    """Describe the keys as users write them. Descriptions link to the manual, which shows `x-unit` and `x-default`."""
    parsed = settings.model_json_schema()
    definitions = parsed.pop("$defs", {})
    parsed.pop("description", None)
    schema = _written(parsed, definitions)
    if issubclass(settings, Common):
        fatigue = schema["properties"]["fatigue"]
        needed = [key for key, field in FatigueSection.model_fields.items() if field.is_required()]
        named, grouped = {"required": ["material"]}, {"required": ["material_group", "tensile_strength"]}
        supplied = [named, grouped, {"required": ["material_group", "knee_stress"]}]
        fitted = {"required": ["specimens", "allowable_damage"]}
        supplied += [fitted, {"required": ["specimens", "material_group"]}]
        fatigue |= {"if": {"anyOf": supplied}, "else": {"required": needed}}
        own = {"required": ["material"], "properties": {"material": {"required": ["yield_strength"]}}}
        schema["allOf"] = [{"if": {"properties": {"fatigue": named}}, "else": own}]
    return schema


def default_of(key: Schema) -> str:
    """Give a key's default in Markdown, or an empty text if it has none."""
    return key.get("x-default") or (f"`{json.dumps(key['default'])}`" if "default" in key else "")


def _study() -> Schema:
    study, cycles = as_written(HistorySettings), as_written(CycleSettings)["properties"]
    histories = study["properties"]["loads"]
    # Editors complete only what stands outside a condition, so the keys of both kinds of [loads] do.
    keys = cycles["loads"]["properties"] | histories["properties"]
    files = cycles["loads"]["properties"]["files"]
    keys["files"] = {"anyOf": files["anyOf"], "description": keys["files"]["description"]}
    loads = {"type": "object", "description": histories["description"], "properties": keys}
    study["properties"] |= {"loads": loads, "service": cycles["service"]}
    # Only a model that makes its own cycles has a [service], and may add keys to [loads].
    closed = {"properties": {key: {} for key in histories["properties"]}, "additionalProperties": False}
    closed["required"] = histories["required"]
    return study | {"if": {"required": ["service"]}, "else": {"properties": {"loads": closed}}}


def _job() -> Schema:
    job = as_written(JobSettings)
    del job["properties"]["mesh"]["properties"]["clearance"]
    return job


def _written(node: Schema, definitions: Schema) -> Schema:
    node = {_LIMITS.get(word, word): value for word, value in node.items() if word != "title"}
    # TOML has no null, so a key that may be None is just optional.
    if inner := node.pop("anyOf", None) or node.pop("allOf", None):
        only, *others = [each for each in inner if each.get("type") != "null"]
        # A model's own key may be of several types, and `rbdo check` then checks it.
        return _written(node if others else only | node, definitions)
    if reference := node.pop("$ref", None):
        # A section's own docstring is for the code's readers.
        return _written(definitions[reference.split("/")[-1]] | {"description": ""} | node, definitions)
    notes = _notes(node.pop("description", ""))
    if "properties" in node:
        keys = node["properties"] = {key: _written(each, definitions) for key, each in node["properties"].items()}
        node["required"] = [key for key in node.get("required", []) if not default_of(keys[key])]
    if alike := node.pop("prefixItems", None):
        node["items"] = alike[0]
    for word in ("items", "additionalProperties"):
        if isinstance(node.get(word), dict):
            node[word] = _written(node[word], definitions)
    default = node.pop("default", None)
    if isinstance(default, str | int | float):
        node["default"] = notes["default"] = default
    form = node.pop("form", None)
    return notes | (form(node) if form else node)


def _notes(docstring: str) -> Schema:
    text, _, default = " ".join(docstring.split()).partition(" Default: ")
    return {word: value for word, value in {"description": text, "x-default": default.rstrip(".")}.items() if value}


def _explained(node: Any) -> Any:
    """Add the unit and default to each description and drop its links, as editors show nothing else."""
    if isinstance(node, list):
        return [_explained(each) for each in node]
    if not isinstance(node, dict):
        return node
    node = {word: _explained(value) for word, value in node.items()}
    if isinstance(node.get("description"), str):
        facts = {
            "Unit": node.get("x-unit") and f"{node['x-unit']}, or another of its kind",
            "Default": default_of(node),
        }
        text = " ".join([node["description"], *(f"{name}: {fact}." for name, fact in facts.items() if fact)])
        node["description"] = text
    for word in {"description", "x-default"} & node.keys():
        if isinstance(node[word], str):
            node[word] = re.sub(r"\[([^\[\]]+)\]\([^()]+\)", r"\1", node[word])
    return node
