"""Which code made a result."""

import inspect
import platform
from functools import cache
from importlib import import_module, metadata
from pathlib import Path

from rbdo.store import source_digest
from rbdo.user_code import python_files

_LIBRARIES = (
    "rbdo numpy scipy numba ngsolve netgen-mesher pymoo pydoe scikit-learn xgboost xgboost-cpu hyperopt keras "
    "tensorflow tensorflow-cpu"
)


@cache
def library_versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in _LIBRARIES.split():
        if found := next(iter(metadata.distributions(name=name)), None):
            versions[name] = found.version
    return versions


@cache
def code_digest(*modules: str) -> str:
    """A hash of the source of these modules and whole packages."""
    paths = [Path(inspect.getfile(import_module(module))) for module in modules]
    return source_digest(
        file for path in paths for file in (path.parent.rglob("*.py") if path.stem == "__init__" else [path])
    )


def model_digest(model: object) -> str:
    """A hash of the model's name and of the Python files that it may import."""
    folder = Path(inspect.getfile(type(model))).parent
    return type(model).__qualname__ + source_digest(python_files(folder))
