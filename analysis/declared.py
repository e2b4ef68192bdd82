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
# For each value of each option, the public name that it chooses.
_CHOICES = {
    ast.unparse(statement.targets[0]): {
        ast.literal_eval(key): ast.unparse(name)
        for key, name in zip(statement.value.keys, statement.value.values, strict=True)
        if key
    }
    for statement in _STATEMENTS
    if isinstance(statement, ast.Assign) and isinstance(statement.value, ast.Dict)
}
CURVES, TRENDS = _CHOICES["_CURVES"], _CHOICES["_TRENDS"]
RELEASE_AGES, SOURCES = _CHOICES["_RELEASE_AGES"], _CHOICES["_SOURCES"]
