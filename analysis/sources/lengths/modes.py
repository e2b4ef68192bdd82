"""The mean lengths of age groups."""

from types import MappingProxyType

from analysis.parameters import Parameter, Traced, Values, spread
from analysis.sources.aged import AgedLengths
from analysis.sources.error_structures import TrueLength
from analysis.sources.lengths.mode_effects import SharedEffects


class Modes(AgedLengths):
    """Mean lengths of age groups, from length frequencies (Appendix 9, equation 3).

    A mode is normal with mean μ∞ f and the variance of its ``se`` plus that of ``sigma_eps``.

    Args:
        data: ``age``, ``mean_length`` and ``se``; optionally ``date`` in decimal years.
        birthday: This and ``exact_ages`` are as for ``Otoliths``.
    """

    kind = noun = "modes"
    required = ("age", "mean_length", "se")
    length_field = "mean_length"
    glossary = MappingProxyType({"sigma_eps": "scatter of modes beyond their errors"})

    def _check(self) -> None:
        self._demand(self["se"] >= 0, "the standard error is negative")

    def variance(self, true: TrueLength, p: Values) -> Traced:
        return self["se"] ** 2 + p["sigma_eps"] ** 2

    def spreads(self, scatter: float, p: Values) -> tuple[Parameter, ...]:
        return (spread("sigma_eps", scatter, p["mu_inf"]),)

    def with_random_effects(self, year_start: float | None = None) -> "Modes":
        """The same modes, with random effects of fishing year, sample and age (Appendix 7).

        Args:
            year_start: The time of year at which one season gives way to the next. By default
                the middle of the longest break in sampling, or the birthday if there is none.

        Returns:
            Modes that are μ∞ f + season + sample + age + interaction + error, all normal.
        """
        return ModesWithEffects(self, year_start)


class ModesWithEffects(SharedEffects, Modes):
    """Made by ``Modes.with_random_effects``."""
