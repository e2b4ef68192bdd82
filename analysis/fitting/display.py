"""A fit as text for a terminal, and as a table for a notebook."""

import math
from html import escape
from typing import Any

from analysis.findings import Finding, Findings

HEADINGS = ("Parameter", "Estimate", "Std. error", "Note")


def heading(fit: dict[str, Any]) -> tuple[str, str]:
    *others, last = [f"{count:,} {kind}" for kind, count in fit["n"].items()] or [""]
    data = f"{', '.join(others)} and {last}" if others else last
    if not data:
        return f"The {fit['curve']} curve", "with given parameters"
    state = "converged" if fit["converged"] else "NOT CONVERGED"
    if fit["errors"] != "observed information":
        state += f"; errors by {fit['errors']}"
    beside = f"penalty {fit['penalty']:.3f}" if "penalty" in fit else f"AIC {fit['aic']:.2f}"
    return f"The {fit['curve']} curve, fitted to {data}", f"nll {fit['nll']:.3f}, {beside}, {state}"


def note_on(entry: dict[str, Any]) -> str:
    """Why a parameter's estimate is not an ordinary one."""
    flags = {
        "fixed": entry["fixed"],
        "on a bound": entry["at_bound"],
        "not identified": not entry["identified"],
    }
    return ", ".join(text for text, raised in flags.items() if raised)


def _rows(fit: dict[str, Any]) -> list[tuple[str, str, str, str]]:
    rows = []
    for name, entry in fit["parameters"].items():
        note = note_on(entry)
        if entry["se"]:
            # Three digits of the error, and the estimate to match.
            digits = min(max(2 - math.floor(math.log10(entry["se"])), 0), 8)
            rows.append(
                (name, f"{entry['estimate']:.{digits}f}", f"{entry['se']:.{digits}f}", note)
            )
        else:
            rows.append((name, f"{entry['estimate']:.5g}", "-", note))
    return rows


def _findings(fit: dict[str, Any]) -> Findings:
    return Findings(Finding(**found) for found in fit["checks"])


def as_text(fit: dict[str, Any]) -> str:
    rows = [HEADINGS, *_rows(fit)]
    width = max(len(row[0]) for row in rows)
    lines = [*heading(fit), ""]
    lines += [f"{a:<{width}}  {b:>11}  {c:>11}  {d}".rstrip() for a, b, c, d in rows]
    lines += ["", repr(_findings(fit))] * bool(fit["checks"])
    return "\n".join(lines)


def as_html(fit: dict[str, Any]) -> str:
    def row(cells: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title, summary = map(escape, heading(fit))
    rows = _rows(fit)
    headings = HEADINGS if any(note for *_, note in rows) else (*HEADINGS[:-1], "")
    body = "".join(row(cells, "td") for cells in rows)
    found = _findings(fit)._repr_html_() if fit["checks"] else ""
    return (
        f'<div class="fit"><p><b>{title}</b><br>{summary}</p>'
        f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>{found}</div>"
    )
