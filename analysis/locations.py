"""Where the book and its data are, in a checkout or in an installed wheel."""

from pathlib import Path

PACKAGE = Path(__file__).resolve().parent
INSTALLED = (PACKAGE / "_bundled").is_dir()
ROOT = PACKAGE / "_bundled" if INSTALLED else PACKAGE.parent
BOOK = ROOT / "book"
PUBLISHED = ROOT / "data" / "published"
SYNTHETIC = ROOT / "data" / "synthetic"
