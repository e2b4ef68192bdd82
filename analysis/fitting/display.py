"""A fit as text for a terminal, and as a table for a notebook."""

import math
from html import escape
from typing import Any

from analysis.findings import Finding, Findings
from analysis.formatting import listed

HEADINGS = ("Parameter", "Estimate", "Std. error", "Note")
OF_POSTERIOR = ("Parameter", "Mean", "SD", "2.5%", "97.5%", "R-hat", "ESS", "Prior")


def heading(fit: dict[str, Any]) -> tuple[str, str]:
    data = listed([f"{count:,} {kind}" for kind, count in fit["n"].items()])
    if not data:
        return f"The {fit['curve']} curve", "with given parameters"
    state = "converged" if fit["converged"] else "NOT CONVERGED"
    if fit["errors"] != "observed information":
        state += f"; errors by {fit['errors']}"
    worth = ", ".join(f"{label} {df:.1f}" for label, df in fit.get("effective_df", {}).items())
    state += f"; effective degrees of freedom: {worth}" * bool(worth)
    if drawn := fit.get("posterior"):
        sampled = (
            f"{drawn['draws']:,} draws, {drawn['divergences']} divergent, {state.split(';')[0]}"
        )
        return f"The posterior of the {fit['curve']} curve, given {data}", sampled
    if "penalty" in fit:
        beside = f"penalty {fit['penalty']:.3f}"
    elif fit["aic"] is None:
        beside = "a share of the whole fit's"
    else:
        beside = f"AIC {fit['aic']:.2f}"
    return f"The {fit['curve']} curve, fitted to {data}", f"nll {fit['nll']:.3f}, {beside}, {state}"


def note_on(entry: dict[str, Any]) -> str:
    """Why a parameter's estimate is not an ordinary one."""
    flags = {
        "fixed": entry["fixed"],
        "on a bound": entry["at_bound"],
        "not identified": not entry["identified"],
    }
    return ", ".join(text for text, raised in flags.items() if raised)


def _to_match(error: float, *values: float) -> list[str]:
    """The values, to the place of the error's third digit."""
    digits = min(max(2 - math.floor(math.log10(error or 1.0)), 0), 8)
    return [f"{value:.{digits}f}" for value in values]


def prior_on(name: str, fit: dict[str, Any]) -> str:
    default = name in fit.get("posterior", {}).get("default_priors", ())
    return fit.get("priors", {}).get(name, "") + ", by default" * default


def _rows(fit: dict[str, Any]) -> list[tuple[str, ...]]:
    """The headings come first, and the last column is text. Random effects are left out."""
    random = {name for name, entry in fit["parameters"].items() if entry.get("random")}
    entries = {name: entry for name, entry in fit["parameters"].items() if name not in random}
    if "posterior" in fit:
        rows: list[tuple[str, ...]] = [OF_POSTERIOR]
        for name, own in fit["posterior"]["parameters"].items():
            if name in random:
                continue
            numbers = _to_match(own["sd"], *(own[key] for key in ("mean", "sd", "lower", "upper")))
            rows.append(
                (name, *numbers, f"{own['rhat']:.2f}", f"{own['ess']:.0f}", prior_on(name, fit))
            )
        held = (name for name in entries if entries[name]["fixed"])
        return rows + [(n, f"{entries[n]['estimate']:.5g}", *"-----", "fixed") for n in held]
    rows = [HEADINGS]
    entries |= fit.get("lengths", {})
    for name in entries:
        entry, prior = entries[name], prior_on(name, fit)
        note = ", ".join(filter(None, [note_on(entry), prior and f"prior {prior}"]))
        if entry["se"]:
            rows.append((name, *_to_match(entry["se"], entry["estimate"], entry["se"]), note))
        else:
            rows.append((name, f"{entry['estimate']:.5g}", "-", note))
    return rows


def _findings(fit: dict[str, Any]) -> Findings:
    return Findings(Finding(f["name"], f["level"], f["message"]) for f in fit["checks"])


def as_text(fit: dict[str, Any]) -> str:
    rows = _rows(fit)
    width = max(len(row[0]) for row in rows)
    lines = [*heading(fit), ""]
    least = 0 if "posterior" in fit else 11
    sizes = [max(least, *map(len, column)) for column in zip(*rows, strict=True)][1:-1]
    for name, *numbers, note in rows:
        lines.append("  ".join([name.ljust(width), *map(str.rjust, numbers, sizes), note]).rstrip())
    lines += ["", repr(_findings(fit))] * bool(fit["checks"])
    return "\n".join(lines)


def as_html(fit: dict[str, Any]) -> str:
    def row(cells: tuple[str, ...], tag: str) -> str:
        return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

    title, summary = map(escape, heading(fit))
    headings, *rows = _rows(fit)
    headings = headings if any(note for *_, note in rows) else (*headings[:-1], "")
    body = "".join(row(cells, "td") for cells in rows)
    found = _findings(fit)._repr_html_() if fit["checks"] else ""
    return (
        f'<div class="fit"><p><b>{title}</b><br>{summary}</p>'
        f"<table><thead>{row(headings, 'th')}</thead><tbody>{body}</tbody></table>{found}</div>"
    )
