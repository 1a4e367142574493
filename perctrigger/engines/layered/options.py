"""Settings of the layered engine."""

from dataclasses import dataclass


@dataclass(frozen=True)
class LayeredOptions:
    """Which steps of the layered engine run."""

    top_down: bool = True
    music: bool = False
    quantize: bool = False
