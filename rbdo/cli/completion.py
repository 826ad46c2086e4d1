"""What the shell offers for an argument. Where that is nothing, it completes files by itself."""

from importlib.metadata import entry_points
from pathlib import Path


def studies(incomplete: str) -> list[str]:
    """Bundled names, and the study files here whose paths start alike."""
    names = sorted(entry.name for entry in entry_points(group="rbdo.studies") if entry.name.startswith(incomplete))
    if not names:
        return []
    files = [*Path().glob("*.toml"), *Path().glob("*/study.toml")]
    paths = sorted(file.as_posix() for file in files if file.name != "pyproject.toml")
    # Bash would insert a blank without quoting it.
    return names + [path for path in paths if " " not in path]


def solvers() -> list[str]:
    return ["embedded", "calculix"]
