"""The works in the book's bibliography, as plain text."""

from pathlib import Path

from pybtex.database import parse_file
from pybtex.richtext import Text
from pybtex.style.formatting.plain import Style

from analysis.locations import BOOK


class Citations:
    """Remembers what was cited, for a list of references."""

    def __init__(self, bibliography: Path = BOOK / "references.bib") -> None:
        self._entries, self._cited = parse_file(bibliography).entries, set[str]()

    def _work(self, key: str) -> tuple[str, str]:
        self._cited.add(key)
        authors = self._entries[key].persons["author"]
        people = (" ".join(person.prelast_names + person.last_names) for person in authors)
        names = [Text.from_latex(name).render_as("text") for name in people]
        who = " and ".join(names) if len(names) < 3 else f"{names[0]} et al."
        return who, self._entries[key].fields["year"]

    def in_text(self, *keys: str) -> str:
        return ", ".join(f"{who} ({year})" for who, year in map(self._work, keys))

    def in_brackets(self, *keys: str) -> str:
        return f"({'; '.join(f'{who}, {year}' for who, year in map(self._work, keys))})"

    def references(self) -> list[str]:
        entries = (self._entries[key] for key in sorted(self._cited))
        style = Style(name_style="lastfirst", abbreviate_names=True)
        return [style.format_entry("", entry).text.render_as("text") for entry in entries]
