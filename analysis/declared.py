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
