"""A figure as the file that a command writes."""

import io
from collections.abc import Callable
from pathlib import Path
from typing import Any

from analysis.errors import InputError


def check_image_name(path: Path | None) -> None:
    if path and path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: the plot's name must end in .png, .svg or .pdf")


def as_image(draw: Callable[[], Any], path: Path) -> bytes:
    """The figure that ``draw`` returns, in the book's style and the format of this path."""
    import matplotlib as mpl  # slow to import

    mpl.use("agg")
    from analysis.plots.style import use_style

    use_style()
    image = io.BytesIO()
    draw().savefig(image, format=path.suffix[1:].lower())
    return image.getvalue()
