"""Modules that downloaded chapters import, by the paths that they had."""

from importlib.machinery import ModuleSpec
from types import CodeType, ModuleType

MOVED = {
    "analysis.archive.generate": "analysis.bluefin.generate",
    "analysis.archive.modes": "analysis.bluefin.modes",
    "analysis.archive.published": "analysis.bluefin.published",
    "analysis.archive.records": "analysis.bluefin.records",
    "analysis.diagnostics.readings": "analysis.inference.readings",
    "analysis.diagnostics.release_ages": "analysis.inference.release_ages",
    "analysis.fitting.estimating_equations": "analysis.bluefin.estimating_equations",
    "analysis.likelihoods.aged": "analysis.sources.aged",
    "analysis.likelihoods.source": "analysis.sources.likelihood",
    "analysis.studies.error_structures": "analysis.bluefin.error_study",
}


class OldPaths:
    """An importer of last resort, whose modules hold the names of their successors."""

    def find_spec(self, name: str, *_: object) -> ModuleSpec | None:
        folder = any(old.rpartition(".")[0] == name for old in MOVED)
        return ModuleSpec(name, self, is_package=folder) if folder or name in MOVED else None  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def get_code(self, name: str) -> CodeType:
        source = (
            f"from {MOVED[name]} import *\nif __name__ == '__main__': main()"
            if name in MOVED
            else ""
        )
        return compile(source, name, "exec")

    def exec_module(self, module: ModuleType) -> None:
        exec(self.get_code(module.__name__), vars(module))
