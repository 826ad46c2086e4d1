"""A study key's value as a user types it."""

import json
import re
import tomllib
from collections.abc import Mapping
from typing import Any

from rbdo.basics.errors import InputError

# A value without quotes in an inline table.
_BARE = re.compile(r"""(?<=[\[,=])\s*([^\[\]{},="'\s][^\[\]{},="']*?)\s*(?=[\],}])""")


def split_assignment(text: str, option: str, form: str, example: str) -> tuple[str, str]:
    key, equals, value = (part.strip() for part in text.partition("="))
    if not key or not equals or not value:
        raise InputError(f'{option} {text}: write it as {form}, such as {option} "{example}".')
    return key, value


def parse_value(text: str) -> Any:
    """Read a value as TOML if possible, and otherwise as text, so that `4 mm` needs no second pair of quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        if re.match(r"\{|\[\s*[\[{]", text) and (quoted := _BARE.sub(_quoted, text)) != text:
            return parse_value(quoted)
        if text.startswith("[") and text.endswith("]"):
            return [item.strip() for item in text[1:-1].split(",")]
        return text


def _quoted(match: re.Match[str]) -> str:
    return match[0] if re.fullmatch(r"[-+]?[\d.]+(e[-+]?\d+)?", match[1]) else json.dumps(match[1])


def written(value: Any) -> str:
    """Write a value so that `parse_value` reads it back."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{written(key)} = {written(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list):
        return f"[{', '.join(map(written, value))}]"
    return json.dumps(value, ensure_ascii=False, default=repr)
