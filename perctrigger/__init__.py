"""Turn hits on an everyday object into MIDI notes.

What `__all__` lists is the API, and keeps working in later releases. The modules are internal.
"""

import importlib
from typing import TYPE_CHECKING

from perctrigger.errors import PerctriggerError

if TYPE_CHECKING:
    from perctrigger.api import load_dictionary, load_settings, transcribe
    from perctrigger.assembly import build_pad
    from perctrigger.engines.pad import Hit, Pad

__all__ = [
    "Hit", "Pad", "PerctriggerError", "build_pad", "load_dictionary", "load_settings", "transcribe",
]  # fmt: skip

_MODULES = {"Hit": "engines.pad", "Pad": "engines.pad", "build_pad": "assembly"}


def __getattr__(name: str) -> object:
    # On demand, so that the commands can limit numpy's threads before it loads.
    if name not in __all__:
        raise AttributeError(f"module 'perctrigger' has no attribute {name!r}")
    return getattr(importlib.import_module(f"perctrigger.{_MODULES.get(name, 'api')}"), name)
