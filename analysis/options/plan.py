"""Every choice of an analysis, checked against one another before any work."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from pathlib import Path
from typing import Any, Self

from analysis.errors import InputError
from analysis.findings import Finding, warning
from analysis.messages import option, sentence_of, with_options
from analysis.options.declarations import DATA, OPTIONS, WRITING, Declarations
from analysis.options.kinds import Output
from analysis.options.spelling import as_keyword

# The kinds of data, as they are named in messages and before a field, as in tags.length.
KINDS = [name.replace("_", "-") for name in OPTIONS if OPTIONS[name].section == DATA]


@dataclass(frozen=True, init=False, repr=False)
class Plan(Declarations):
    """Every choice of an analysis. It takes the keywords of ``analyse``, and cannot be changed.

    Each option is an attribute. A plan whose options conflict is refused with ``InputError``.

    >>> Plan(otoliths="ages.csv", by="sex", fix="a0=0").with_options(curve="gompertz")
    Plan(otoliths='ages.csv', curve='gompertz', fix={'a0': 0}, by='sex')
    """

    def __init__(self, **options: Any) -> None:
        values = {name: _read(name, value) for name, value in options.items()}
        super().__init__(**values)
        for conflict in self._conflicts():
            raise InputError(conflict)

    @cached_property
    def given(self) -> dict[str, Any]:
        """The options that are not at their defaults, with their values."""
        values = {name: getattr(self, name) for name in OPTIONS}
        return {name: value for name, value in values.items() if value != OPTIONS[name].default}

    def with_options(self, **changes: Any) -> Self:
        """Another plan, in which these options replace its own. None restores a default."""
        return type(self)(**self.given | changes)

    def _with_added(self, additions: Mapping[str, Any]) -> Self:
        """As if their flags were added to the command, where some add to an earlier value."""
        changes = dict(additions)
        for name in additions.keys() & self.given.keys():
            kind = OPTIONS[name].kind
            changes[name] = kind.joined(self.given[name], kind.read(additions[name]))
        return self.with_options(**changes)

    def _accepts(self, additions: Mapping[str, Any]) -> bool:
        """Whether these would change the plan, and not be refused."""
        try:
            changed = self._with_added(additions)
        except InputError:
            return False
        return any(getattr(changed, name) != getattr(self, name) for name in additions)

    def _with_tables(self, change: Callable[[Any], Any]) -> Self:
        """With each path or table replaced by what ``change`` makes of it."""
        changed = {
            name: OPTIONS[name].kind.with_tables(v, change) for name, v in self.given.items()
        }
        return type(self)(**changed)

    def _as_call(self) -> str:
        """The Python that runs this plan."""
        keywords = "".join(
            f"    {as_keyword(name, value)},\n" for name, value in self.given.items()
        )
        return f"analyse(\n{keywords})"

    def _without_outputs(self) -> Self:
        writing = [name for name in self.given if OPTIONS[name].section == WRITING]
        return self.with_options(**dict.fromkeys(writing))

    def files(self, kind: str) -> tuple[Any, ...]:
        """The paths or tables of one of the ``KINDS``, or of the ``covariate``."""
        return getattr(self, kind.replace("-", "_"))

    @property
    def kinds(self) -> list[str]:
        """The kinds of data that are given."""
        return [kind for kind in KINDS if self.files(kind)]

    @property
    def tables(self) -> list[Any]:
        """Every path or table that is read."""
        tables: list[Any] = []
        for name, value in self.given.items():
            OPTIONS[name].kind.with_tables(value, tables.append)
        return tables

    @property
    def outputs(self) -> dict[str, Path]:
        """Each file or folder that is to be written, by its option."""
        return {name: v for name, v in self.given.items() if isinstance(OPTIONS[name].kind, Output)}

    @property
    def use_of_lengths(self) -> str:
        """How any length frequencies are fitted: ``direct``, as ``modes`` or a ``first phase``."""
        if not self.length_frequencies:
            return ""
        if self.direct or not (self.means or self.otoliths or self.modes):
            return "direct"
        return "first phase" if self.aged_by_length and not self.means else "modes"

    @property
    def selection_of_aged(self) -> dict[str, Any]:
        """The known selectivity of the otoliths, under ``otoliths`` or each ``HEADER:LABEL``."""
        others = ("samples", "release", "recapture")
        return {key: curve for key, curve in self.selectivity.items() if key not in others}

    @property
    def by_yearly_growth(self) -> bool:
        """Whether the curve takes Francis's parameters, the yearly growth at two lengths."""
        return self.method == "francis" and self.curve == "vb" and self.kinds == ["tags"]

    def _conflicts(self) -> Iterator[str]:
        if not self.kinds:
            sources = (option(kind.replace("-", "_")) for kind in KINDS)
            yield "give at least one of " + sentence_of(sources, ", ")
        for name in self.given:
            for other, reason in OPTIONS[name].excludes.items():
                if other in self.given:
                    clash = option(name) + " cannot be joined with " + option(other)
                    yield clash + ": " + with_options(reason)
            for need in OPTIONS[name].needs:
                if not need.is_met(self):
                    yield option(name) + " needs " + with_options(need.wording)

    def _idle_options(self) -> Iterator[Finding]:
        """A warning for each option that the rest of the plan leaves with no effect."""
        for name, value in self.given.items():
            need = OPTIONS[name].idle_without
            if isinstance(value, str) and not value:
                yield warning("idle-option", option(name) + " was empty, and had no effect.")
            elif need and not need.is_met(self):
                yield had_no_effect(name, with_options(need.wording))

    def __repr__(self) -> str:
        return f"Plan({', '.join(as_keyword(name, value) for name, value in self.given.items())})"

    def __getstate__(self) -> dict[str, Any]:
        """A read-only mapping cannot be pickled, so the plan is made again from plain values."""
        return {name: dict(v) if isinstance(v, Mapping) else v for name, v in self.given.items()}

    def __setstate__(self, given: dict[str, Any]) -> None:
        Plan.__init__(self, **given)


def had_no_effect(name: str, need: str) -> Finding:
    return warning("idle-option", option(name) + " had no effect: it needs " + need + ".")


def _read(name: str, value: Any) -> Any:
    if name not in OPTIONS:
        similar = "".join(f"; perhaps {near}" for near in get_close_matches(name, OPTIONS, n=1))
        raise InputError(f"there is no option {name!r}{similar}")
    if value is None:
        return OPTIONS[name].default
    try:
        return OPTIONS[name].kind.read(value)
    except (TypeError, ValueError) as error:
        raise InputError(option(name) + f": {error}") from None
