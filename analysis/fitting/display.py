"""A fit as text for a terminal, and as a table for a notebook."""

import math
from collections.abc import Iterator
from html import escape
from typing import Any, NamedTuple

from analysis.findings import Findings
from analysis.formatting import listed
from analysis.parameters import base_name, group_of

HEADINGS = ("Parameter", "Estimate", "Std. error", "Note")
OF_POSTERIOR = ("Parameter", "Mean", "SD", "2.5%", "97.5%", "R-hat", "ESS", "Prior")
# What length samples alone do and do not show. These stand before the table, and not after it.
LEADING = {("young-growth", "note"), ("no-cohorts", "warning")}


def heading(fit: dict[str, Any]) -> tuple[str, str]:
    data = listed([f"{count:,} {kind}" for kind, count in fit["n"].items()])
    if not data:
        return f"The {fit['curve']} curve", "with given parameters"
    if "scatter" in fit:
        data += f", with {fit['scatter']} scatter"
    state = "converged" if fit["converged"] else "NOT CONVERGED"
    if posterior := fit.get("posterior"):
        sampled = f"{posterior['draws']:,} draws, {posterior['divergences']} divergent, {state}"
        return f"The posterior of the {fit['curve']} curve, given {data}", sampled
    if fit["errors"] != "observed information":
        state += f"; errors by {fit['errors']}"
    worth = ", ".join(f"{label} {df:.1f}" for label, df in fit.get("effective_df", {}).items())
    if worth:
        state += f"; effective degrees of freedom: {worth}"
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


def caveat_on(name: str, findings: Findings) -> str:
    of_increments = any(finding.name == "increments" for finding in findings)
    if of_increments and base_name(name) in ("mu_inf", "k"):
        return "of increments, not of length at age"
    extrapolated = {finding.group for finding in findings if finding.name == "asymptote"}
    if base_name(name) == "mu_inf" and group_of(name) in extrapolated:
        return "an extrapolation"
    return ""


def _to_match(error: float, *values: float) -> list[str]:
    """The values, to the place of the error's third digit."""
    digits = min(max(2 - math.floor(math.log10(error or 1.0)), 0), 8)
    return [f"{value:.{digits}f}" for value in values]


def prior_on(name: str, fit: dict[str, Any]) -> str:
    prior = fit.get("priors", {}).get(name, "")
    by_default = name in fit.get("posterior", {}).get("default_priors", ())
    return f"{prior}, by default" if by_default else prior


class Summary(NamedTuple):
    """A fit's ``values``, as ``Fit.to_dict`` gives them, and its findings in any language."""

    values: dict[str, Any]
    findings: Findings

    def text(self) -> str:
        rows = self._rows()
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        least = 0 if "posterior" in self.values else 11
        leading, others = self._findings_by_place()
        lines = [*heading(self.values), ""]
        if leading:
            lines += [repr(leading), ""]
        for name, *numbers, note in rows:
            cells = map(str.rjust, numbers, (max(width, least) for width in widths[1:]))
            lines.append("  ".join([name.ljust(widths[0]), *cells, note]).rstrip())
        if others:
            lines += ["", repr(others)]
        return "\n".join(lines)

    def html(self) -> str:
        def row(cells: tuple[str, ...], tag: str) -> str:
            return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"

        title, state = map(escape, heading(self.values))
        headings, *rows = self._rows()
        if not any(note for *_, note in rows):
            headings = (*headings[:-1], "")
        head, body = row(headings, "th"), "".join(row(cells, "td") for cells in rows)
        leading, findings = (
            part._repr_html_() if part else "" for part in self._findings_by_place()
        )
        return (
            f'<div class="fit"><p><b>{title}</b><br>{state}</p>{leading}'
            f"<table><thead>{head}</thead><tbody>{body}</tbody></table>{findings}</div>"
        )

    def _findings_by_place(self) -> tuple[Findings, Findings]:
        """Those before the table, and those after it."""
        leading = Findings(f for f in self.findings if (f.name, f.level) in LEADING)
        return leading, Findings(f for f in self.findings if f not in leading)

    def _rows(self) -> list[tuple[str, ...]]:
        """The headings come first, and the last column is text. Random effects are left out."""
        fit = self.values
        entries = {name: e for name, e in fit["parameters"].items() if not e.get("random")}
        if "posterior" in fit:
            return [OF_POSTERIOR, *self._posterior_rows(entries)]
        rows: list[tuple[str, ...]] = [HEADINGS]
        for name, entry in (entries | fit.get("lengths", {})).items():
            prior = prior_on(name, fit)
            notes = [note_on(entry), prior and f"prior {prior}", caveat_on(name, self.findings)]
            note = ", ".join(filter(None, notes))
            if entry["se"]:
                rows.append((name, *_to_match(entry["se"], entry["estimate"], entry["se"]), note))
            else:
                rows.append((name, f"{entry['estimate']:.5g}", "-", note))
        return rows

    def _posterior_rows(self, entries: dict[str, Any]) -> Iterator[tuple[str, ...]]:
        for name, drawn in self.values["posterior"]["parameters"].items():
            if name in entries:
                moments = (drawn[key] for key in ("mean", "sd", "lower", "upper"))
                mixing = f"{drawn['rhat']:.2f}", f"{drawn['ess']:.0f}"
                yield name, *_to_match(drawn["sd"], *moments), *mixing, prior_on(name, self.values)
        for name, entry in entries.items():
            if entry["fixed"]:
                yield name, f"{entry['estimate']:.5g}", *"-----", "fixed"
