"""What the declaration of an option holds."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from analysis.options.kinds import Choice, Text


class Need(NamedTuple):
    """A condition on a plan. In its ``wording``, ``{name}`` or ``{name:value}`` is an option."""

    wording: str
    is_met: Callable[[Any], object]


def any_of(*names: str) -> Need:
    """The need for at least one of these options."""
    wording = " or ".join(f"{{{name}}}" for name in names)
    return Need(wording, lambda plan: any(name in plan.given for name in names))


@dataclass(frozen=True)
class Option:
    """One option. Its flag, its keyword, its help and its row in the manual follow from this.

    Attributes:
        section: Its heading in the help and in the manual.
        kind: How its value is read.
        help: What it does. As in a ``Need``, braces hold other options.
        default: Its value in a plan that does not give it.
        common: Whether the help lists it first.
        needs: Without each of these it is refused.
        excludes: The options with which it is refused, and why.
        idle_without: Without this it has no effect, which is a warning.
        twin: The same choice on the objects that ``fit`` takes, with ``{}`` for the value.
            Without one, it is a keyword of the same name.
    """

    section: str
    kind: Text
    help: str
    default: Any = None
    common: bool = False
    needs: Sequence[Need] = ()
    excludes: Mapping[str, str] = field(default_factory=dict)
    idle_without: Need | None = None
    twin: str = ""

    @property
    def description(self) -> str:
        """The ``help``, with any choices that the name of its value hides, and its default."""
        text = self.help
        if isinstance(self.kind, Choice) and self.kind.metavar == "NAME":
            text += f" (one of {', '.join(self.kind.names)})"
        if self.default != self.kind.unset:
            text += f"; {self.kind.words(self.default)[0]} unless given"
        return text


def section(title: str) -> Callable[..., Any]:
    """A function that declares a field of a plan as an ``Option`` of this section."""

    def declare(kind: Text, help: str, default: Any = None, **details: Any) -> Any:
        option = Option(title, kind, help, kind.unset if default is None else default, **details)
        return field(default_factory=lambda: option.default, metadata={"option": option})

    return declare
