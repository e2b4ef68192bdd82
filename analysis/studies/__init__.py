"""Studies that one chapter each runs. Their modules are kept beside the chapters."""

from analysis.locations import BOOK

__path__.append(str(BOOK / "studies"))
