"""A chapter as plain Markdown and outputs, which any notebook viewer can show."""

import re
from ast import literal_eval
from copy import deepcopy
from pathlib import Path

from bs4 import BeautifulSoup
from nbformat import NotebookNode
from nbformat.v4 import new_code_cell, new_markdown_cell

from analysis.publishing.execution import code_cells, without_audit
from analysis.publishing.settings import NOTE
from analysis.reporting.citations import Citations

ROLE = re.compile(r"\{([a-z:]+)\}`([^`]+)`")
FOLDED = {"hide-input", "remove-input", "remove-cell", "solution"}
NOTICE = (
    "*The numbers within sentences are those of the book. "
    "They do not change when you run the cells again.*"
)


def for_download(executed: NotebookNode, page: Path, bibliography: Path) -> NotebookNode:
    """The notebook, with its roles replaced by what they became in the built ``page``."""
    notebook = deepcopy(executed)
    notebook.metadata.pop("jupytext", None)  # it no longer matches its script
    roles = _Roles(page, bibliography)
    for cell in code_cells(notebook):
        cell.outputs = [output for output in cell.outputs if roles.shown(output)]
        tags = set(cell.metadata.get("tags", ()))
        cell.metadata["jupyter"] = {
            "source_hidden": bool(tags & FOLDED),
            "outputs_hidden": "solution" in tags,
        }
    notebook = without_audit(notebook)
    for cell in notebook.cells:
        if cell.cell_type == "markdown":
            cell.source = roles.resolved(cell.source)
    if roles.numbers:
        first_code = notebook.cells.index(next(code_cells(notebook)))
        notebook.cells.insert(first_code, _numbering_cell(roles.numbers))
    references = "".join(f"- {text}\n" for text in roles.citations.references())
    closing = f"## References\n\n{references}\n{NOTICE}" if references else NOTICE
    notebook.cells.append(new_markdown_cell(closing, id="closing"))
    return notebook


def _numbering_cell(numbers: dict[str, str]) -> NotebookNode:
    entries = "".join(f"    {label!r}: {number!r},\n" for label, number in numbers.items())
    code = (
        "# The book's numbers for this chapter's figures and tables.\n"
        f"from analysis.book import Chapter\n\nChapter.numbers = {{\n{entries}}}"
    )
    folded = {"tags": ["hide-input"], "jupyter": {"source_hidden": True}}
    return new_code_cell(code, id="numbers", metadata=folded)


class _Roles:
    def __init__(self, page: Path, bibliography: Path) -> None:
        self.page, self.citations = page, Citations(bibliography)
        self.html = BeautifulSoup(page.read_text("utf-8"), "html.parser")
        self.values: dict[str, str] = {}
        self.numbers: dict[str, str] = {}  # of figures and tables, by label

    def shown(self, output: NotebookNode) -> bool:
        """Whether an output is for the reader. A value is remembered, and a caption numbered."""
        metadata = output.get("metadata", {})
        if glued := metadata.get("scrapbook"):
            self.values[glued["name"]] = literal_eval(*output.data.values())
            return False
        note = metadata.pop(NOTE, {})
        if "label" in note:
            ((form, text),) = output.data.items()
            number = self._text(f"#{note['label']} .caption-number")
            self.numbers[note["label"]] = number
            numbered = re.sub("^(<p>)?", lambda start: f"{start[0]}<b>{number}</b> ", text)
            output.data[form] = self.resolved(numbered)
            return True
        return not note.get("omit")

    def resolved(self, text: str) -> str:
        def tagged(equation: re.Match[str]) -> str:
            number = self._text(f"#equation-{equation[1]} .eqno").strip("()#")
            return f"\\tag{{{number}}}\n$$"

        text = re.sub(r"\$\$ \(([\w-]+)\)", tagged, text)
        return ROLE.sub(lambda role: self._role(*role.groups()), text)

    def _role(self, role: str, target: str) -> str:
        if role == "glue:text":
            return re.sub(r"([*_$])", r"\\\1", self.values[target])
        if role.startswith("cite"):
            cite = self.citations.in_text if role == "cite:t" else self.citations.in_brackets
            return cite(*map(str.strip, target.split(",")))
        if "<" in target:
            return target.partition("<")[0].strip()
        if role == "doc":
            return f"*{self._link(f'{target}.html')}*"
        return self._link(f"#equation-{target}" if role == "eq" else f"#{target}")

    def _link(self, address: str) -> str:
        return self._text(f'article a.reference[href$="{address}"]')

    def _text(self, selector: str) -> str:
        element = self.html.select_one(selector)
        if element is None:
            raise LookupError(f"{self.page.name} has no {selector}")
        return element.get_text().strip()
