"""A part of a result, which renders as text, as JSON and as HTML."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import Any

import pandas as pd

from analysis.findings import Finding
from analysis.formatting import number
from analysis.messages import spelt
from analysis.options.spelling import Language, as_keyword


def records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows for JSON, with null for NaN."""
    return json.loads(table.to_json(orient="records"))


@dataclass(frozen=True)
class Table:
    """The columns that have ``headings``, in that order. One that the rows lack is passed over."""

    rows: pd.DataFrame
    headings: Mapping[str, str]
    formats: Mapping[str, str] = field(default_factory=dict)

    @property
    def _shown(self) -> pd.DataFrame:
        shown = self.rows[[name for name in self.headings if name in self.rows]]
        return shown.replace([float("inf"), -float("inf")], float("nan"))

    def text(self) -> str:
        shown = self._shown.rename(columns=self.headings)
        formatters = {
            self.headings[name]: f"{{:{spec}}}".format for name, spec in self.formats.items()
        }
        return shown.to_string(
            index=False,
            na_rep="-",
            float_format="{:.4g}".format,
            formatters=formatters,
            col_space=12,
        )

    def html(self) -> str:
        shown = self._shown
        styles = [' class="number"' if shown[name].dtype.kind in "fiu" else "" for name in shown]

        def row(tag: str, texts: Iterable[str]) -> str:
            cells = zip(styles, map(escape, texts), strict=True)
            return f"<tr>{''.join(f'<{tag}{style}>{text}</{tag}>' for style, text in cells)}</tr>"

        columns = ([number(v, self.formats.get(name, "")) for v in shown[name]] for name in shown)
        rows = [row("th", (self.headings[name] for name in shown))]
        rows += [row("td", texts) for texts in zip(*columns, strict=True)]
        return f'<div class="wide"><table>{"".join(rows)}</table></div>'


@dataclass(frozen=True, repr=False)
class Part:
    """One result of a study, such as its profile intervals.

    Attributes:
        values: Its entries in the study's JSON.
        blocks: The sentences and tables that show them. An empty one is a gap.
        findings: Any that it adds to those of the fit.
    """

    values: dict[str, Any]
    blocks: Sequence[str | Table] = ()
    findings: Sequence[Finding] = ()

    def text(self, language: Language = as_keyword) -> str:
        lines = (
            block.text() if isinstance(block, Table) else spelt(block, language)
            for block in self.blocks
        )
        return "\n".join(lines).strip("\n")

    def html(self, language: Language = as_keyword) -> str:
        return "".join(
            block.html() if isinstance(block, Table) else f"<p>{escape(spelt(block, language))}</p>"
            for block in filter(None, self.blocks)
        )

    __repr__, _repr_html_ = text, html
