"""Finding `migrations` and `workers`, which stand beside the package in a clone.

A wheel carries them inside it, so that it installs one top-level name.
"""

import sys
from importlib import import_module
from pathlib import Path
from types import ModuleType

_PACKAGE = Path(__file__).parent
_HOME = _PACKAGE / "_shipped" if (_PACKAGE / "_shipped").is_dir() else _PACKAGE.parent

MIGRATIONS = _HOME / "migrations"


def service(name: str) -> ModuleType:
    """A module of our own `workers`, even if the user's folder has another of that name."""
    # It stays first on the path, because a spawned pool process imports the task by name.
    sys.path.insert(0, str(_HOME))
    return import_module(f"workers.{name}")
