"""What ``__init__.pyi`` declares, read without importing any of it."""

import ast
from pathlib import Path

_STATEMENTS = ast.parse(Path(__file__).with_name("__init__.pyi").read_text("utf-8")).body

# The module of each public name.
HOMES = {
    alias.name: f"analysis.{statement.module}"
    for statement in _STATEMENTS
    if isinstance(statement, ast.ImportFrom)
    for alias in statement.names
}


def _choices(table: str) -> dict[str, str]:
    """For each of an option's values, the public name that it chooses."""
    (found,) = (
        statement.value
        for statement in _STATEMENTS
        if isinstance(statement, ast.Assign) and ast.unparse(statement.targets[0]) == table
    )
    assert isinstance(found, ast.Dict)
    pairs = zip(found.keys, found.values, strict=True)
    return {ast.literal_eval(key): ast.unparse(name) for key, name in pairs if key}


CURVES, TRENDS = _choices("_CURVES"), _choices("_TRENDS")
RELEASE_AGES, SOURCES = _choices("_RELEASE_AGES"), _choices("_SOURCES")
