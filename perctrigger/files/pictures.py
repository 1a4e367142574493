"""The kinds of picture that plots are drawn as."""

from pathlib import Path

from perctrigger.errors import FileError

_FORMATS = (".png", ".svg", ".pdf")


def check_plot_name(path: Path) -> None:
    """Refuse an extension that names no format."""
    if path.suffix.lower() not in _FORMATS:
        raise FileError(
            f"Cannot tell which format to draw in {path}. End it in .png, .svg or .pdf."
        )
