"""What Sphinx reads: executed chapters, and the generated parts of other pages."""

import re
from collections.abc import Mapping
from copy import deepcopy
from pathlib import Path

from nbformat import NotebookNode
from nbformat.v4 import new_markdown_cell, new_notebook

from analysis.bluefin.records import Archive
from analysis.publishing.api import api_page, options_page
from analysis.publishing.execution import BuildError, code_cells
from analysis.publishing.reproduction import (
    Account,
    Comparison,
    ledger,
    reproduction_csv,
    reproduction_page,
)
from analysis.publishing.settings import NOTE, Options
from analysis.publishing.tables import escape


def title_of(source: Path) -> str:
    heading = re.search(r"^# # (.+)$", source.read_text("utf-8"), re.MULTILINE)
    return heading[1] if heading else source.stem


def _notes(notebook: NotebookNode) -> list[NotebookNode]:
    outputs = (output for cell in code_cells(notebook) for output in cell.outputs)
    return [output.get("metadata", {}).get(NOTE, {}) for output in outputs]


def account_of(notebook: NotebookNode) -> Account:
    """What a chapter and its audit have for the ledger."""
    account = Account([], [])
    for note in _notes(notebook):
        if "comparison" in note:
            table, quantity, *numbers, kind, scale = note["comparison"]
            published, computed, tolerance = map(float, numbers)
            account.comparisons.append(
                Comparison(table, quantity, published, computed, tolerance, kind, float(scale))
            )
        if "remark" in note:
            account.remarks.append(tuple(note["remark"]))
    return account


def with_false_claims(executed: NotebookNode) -> NotebookNode:
    """With a warning after its opening, if supplied records contradict the prose."""
    notebook = deepcopy(executed)
    if claims := [note["false_claim"] for note in _notes(notebook) if "false_claim" in note]:
        lines = ["**The text claims these things, which are not so of the supplied records:**", ""]
        lines += [f"- {escape(claim)}" for claim in claims]
        notebook.cells.insert(1, new_markdown_cell("\n".join(lines), id="false-claims"))
    return notebook


def for_page(executed: NotebookNode) -> NotebookNode:
    """The chapter, with its notes turned into what myst-nb numbers and captions."""
    notebook = with_false_claims(executed)
    for cell in code_cells(notebook):
        shown = []
        if "solution" in cell.metadata.get("tags", ()):
            cell.metadata["tags"].append("hide-cell")
            prompts = {f"code_prompt_{do}": f"{do.title()} the solution" for do in ("show", "hide")}
            cell.metadata["mystnb"] = prompts
        for output in cell.outputs:
            note = output.get("metadata", {}).pop(NOTE, {})
            if "myst" in note:
                output.data = {"text/markdown": note["myst"]}
                cell.metadata.setdefault("mystnb", {})["markdown_format"] = "myst"
            if "figure" in note:
                options = {"figure": note["figure"], "image": {"alt": note["alt"]}}
                cell.metadata.setdefault("mystnb", {}).update(options)
            if not note.get("omit"):
                shown.append(output)
        cell.outputs = shown
    return notebook


def placeholder(source: Path) -> NotebookNode:
    """The page of a chapter that was left out."""
    notice = f"This chapter was not run. `sbt-growth book {source.stem}` adds it."
    return new_notebook(cells=[new_markdown_cell(f"# {title_of(source)}\n\n{notice}")])


def ledger_csv(accounts: Mapping[str, Account]) -> str:
    table = ledger(accounts)
    for row in table[table.duplicated(["table", "quantity"])].itertuples():
        raise BuildError(f"{row.chapter} counts {row.table}, {row.quantity} a second time")
    return reproduction_csv(table)


def generated_parts(
    accounts: Mapping[str, Account], sources: Mapping[str, Path], options: Options
) -> dict[str, str]:
    """The MyST that stands for each ``{include} generated/NAME.txt``."""
    titles = {name: title_of(source) for name, source in sources.items()}
    return {
        "reproduction": reproduction_page(accounts, titles, _replicates_notice(options.full)),
        "data": _data_notice(Archive(options.data)),
        "api": api_page(),
        "options": options_page(),
    }


def _replicates_notice(full: bool) -> str:
    if full:
        return "This build used the papers' numbers of replicates."
    return (
        "This build used fewer replicates than the papers, so its simulations have wider "
        "tolerances, and fewer can be judged. A full build uses the papers' counts."
    )


def _data_notice(archive: Archive) -> str:
    if archive.synthetic:
        return (
            "**The bluefin records that this book fits are synthetic.** The raw CSIRO records "
            "are not public, so we drew a stand-in archive from the report's own estimates. A fit "
            "to it checks the method and says nothing new about tuna.\n"
        )
    return (
        "**This copy was built on records that its builder supplied,** in place of the synthetic "
        "archive. Its fits describe those records.\n"
    )
