"""A self-contained HTML page, into which nothing goes unescaped."""

import base64
import io
from collections.abc import Iterable
from html import escape

import matplotlib.pyplot as plt
from matplotlib.figure import Figure

from analysis.messages import spelt
from analysis.options.spelling import Language
from analysis.parts import Part, Table

STYLE = """
body { font: 16px/1.5 system-ui, sans-serif; color: #222; background: #fff; max-width: 52rem;
       margin: 2rem auto; padding: 0 1rem; overflow-wrap: break-word }
h2 { border-bottom: 1px solid #ccc; margin-top: 2.2rem }
img { max-width: 100%; height: auto }
figure { margin: 1rem 0 }
figcaption, .dateline { color: #555; font-size: 0.9rem }
.wide, pre { overflow-x: auto }
pre { white-space: pre-wrap; font-size: 0.85rem }
table { border-collapse: collapse; font-size: 0.9rem; margin: 0.6rem 0 }
th, td { padding: 0.2rem 0.7rem; text-align: left; border-bottom: 1px solid #e3e3e3 }
th { border-bottom: 2px solid #0072B2 }
.number { text-align: right; font-variant-numeric: tabular-nums; white-space: nowrap }
.warning, .sound { padding: 0.5rem 0.9rem; border-left: 5px solid #D55E00; background: #fdf1e8 }
.sound { border-color: #009E73; background: #eaf7f3 }
"""
POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


class Page:
    def __init__(self, title: str, language: Language) -> None:
        self._title, self._language = title, language
        self._parts = [f"<h1>{escape(title)}</h1>"]

    def _escaped(self, text: str) -> str:
        return escape(spelt(text, self._language))

    def heading(self, text: str, level: int = 2) -> None:
        self._parts.append(f"<h{level}>{escape(text)}</h{level}>")

    def text(self, text: str, look: str = "") -> None:
        """``look`` is ``warning`` or ``sound``, for a box, or ``dateline``, for small print."""
        if text:
            self._parts.append(f'<p class="{look}">{self._escaped(text)}</p>')

    def items(self, texts: Iterable[str]) -> None:
        items = "".join(f"<li>{self._escaped(text)}</li>" for text in texts)
        self._parts.append(f"<ul>{items}</ul>")

    def add(self, part: Part | Table) -> None:
        self._parts.append(part.html(self._language) if isinstance(part, Part) else part.html())

    def verbatim(self, text: str) -> None:
        self._parts.append(f"<pre>{escape(text)}</pre>")

    def figure(self, figure: Figure, caption: str) -> None:
        figure.savefig(image := io.BytesIO(), format="png")
        plt.close(figure)
        data, alt = base64.b64encode(image.getvalue()).decode(), escape(caption.partition(". ")[0])
        self._parts.append(
            f'<figure><img src="data:image/png;base64,{data}" alt="{alt}">'
            f"<figcaption>{escape(caption)}</figcaption></figure>"
        )

    def html(self) -> str:
        head = (
            '<!doctype html>\n<html lang="en">\n<head>\n<meta charset="utf-8">\n'
            '<meta name="viewport" content="width=device-width, initial-scale=1">\n'
            f'<meta http-equiv="Content-Security-Policy" content="{POLICY}">\n'
            f"<title>{escape(self._title)}</title>\n<style>{STYLE}</style>\n</head>\n<body>"
        )
        return "\n".join([head, *self._parts, "</body>\n</html>\n"])
