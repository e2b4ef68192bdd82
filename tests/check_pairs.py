"""Check that each chapter's ``.py`` and ``.ipynb`` agree. Run it after building the book."""

import sys

import jupytext

from analysis.locations import BOOK
from analysis.publishing.pairs import in_sync

FORMATS = "ipynb,py:percent"


def problems(book):
    found = [
        f"{twin.name} has no .py, so it would not be committed"
        for twin in sorted(book.glob("*.ipynb"))
        if not twin.with_suffix(".py").exists()
    ]
    for source in sorted(book.glob("*.py")):
        if jupytext.read(source).metadata.get("jupytext", {}).get("formats") != FORMATS:
            found.append(f"{source.name} does not declare the pairing {FORMATS}")
        elif not in_sync(source):
            found.append(f"{source.name} and its .ipynb differ; run: jupytext --sync {source}")
    return found


if __name__ == "__main__":
    sys.exit("\n".join(problems(BOOK)) or 0)
