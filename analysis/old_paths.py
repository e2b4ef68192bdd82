"""Modules that downloaded chapters import, by the paths that they had, and code kept elsewhere."""

from importlib.machinery import ModuleSpec
from importlib.util import spec_from_file_location
from types import ModuleType

from analysis.locations import BOOK, ROOT

# No fit runs these, so they sit beside what they serve. A wheel carries them too.
OUTSIDE = {"analysis.archive": ROOT / "data" / "generator", "analysis.studies": BOOK / "studies"}
MOVED = {
    "analysis.archive.modes": "analysis.bluefin.modes",
    "analysis.archive.published": "analysis.bluefin.published",
    "analysis.archive.records": "analysis.bluefin.records",
    "analysis.diagnostics.readings": "analysis.inference.readings",
    "analysis.diagnostics.release_ages": "analysis.inference.release_ages",
    "analysis.fitting.estimating_equations": "analysis.studies.estimating_equations",
    "analysis.likelihoods.aged": "analysis.sources.aged",
    "analysis.likelihoods.source": "analysis.sources.likelihood",
}


class OldPaths:
    """An importer of last resort, whose modules hold the names of their successors."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        if name in OUTSIDE:
            return spec_from_file_location(name, OUTSIDE[name] / "__init__.py")
        folder = any(old.rpartition(".")[0] == name for old in MOVED)
        return ModuleSpec(name, self, is_package=folder) if folder or name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        if module.__name__ in MOVED:
            exec(f"from {MOVED[module.__name__]} import *", vars(module))
