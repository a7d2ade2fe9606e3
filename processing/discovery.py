"""Collect what the modules of a folder declare, so that adding one edits no list."""

from __future__ import annotations

import importlib
import pkgutil
from pathlib import Path
from typing import Any


def declared(folder: str, attribute: str, only: str = "") -> list[Any]:
    """``attribute`` of each module in a subfolder of ``processing``, by name; or ``only`` one."""
    modules = pkgutil.iter_modules([str(Path(__file__).parent / folder)])
    names = sorted(module.name for module in modules if not module.name.startswith("_"))
    return [
        getattr(importlib.import_module(f".{folder}.{name}", __package__), attribute)
        for name in ([only] if only else names)
    ]
