"""Aged fish, and the other models that they can be given."""

from collections.abc import Mapping

from analysis.errors import InputError
from analysis.sources.lengths.frequencies import LengthFrequencies
from analysis.sources.otoliths.aged_fish import AgedFish
from analysis.sources.otoliths.by_length import ChosenByLength
from analysis.sources.otoliths.effects import WithEffects
from analysis.sources.otoliths.uncertain_ages import Ageing, WithUncertainAges


class Otoliths(AgedFish):
    """Fish of known age (Appendix 9, equation 5).

    Length is normal with mean μ∞ f and variance ``sigma_inf² f² + sigma_gamma²``, unless
    ``with_error_structure`` says otherwise. A fish with a ``minimum_length`` could not have been
    sampled below it, so its density is cut off there.

    Args:
        data: ``age`` and ``length``; optionally ``capture_date`` in decimal years,
            ``minimum_length`` (zero for none), the ``count`` of fish in the row, the
            ``class_width`` of a length that is the centre of a class, and ``older`` or ``longer``,
            which are 1 where the fish is of this age or length or more. Use ``read_otoliths`` for
            anything less tidy, and to complete whole-year ages from their dates.
        birthday: The time of year at which the age of an undated fish is whole.
        exact_ages: Whether undated whole years are exact, and not merely the ages at sampling.
    """

    def aged_by_length(self, measured: LengthFrequencies | bool = True) -> "Otoliths":
        """The same fish, as chosen for ageing by their length, such as so many in each class.

        Each age gets a parameter such as ``odds_5``, and ``shares_at_age`` turns them into shares.

        Args:
            measured: The random sample that the aged fish were drawn from, themselves included.
                By default it is the whole file, if a fifth or more of its fish have no age. Without
                one, or with False, the fit is to age given length, which is much weaker.

        Returns:
            Otoliths whose two-phase likelihood is Σ_a π_a f(l | a) for each measured length l,
            times the chance of the age given the length for each aged fish.
        """
        if type(self) is not Otoliths:
            raise InputError("ageing by length cannot be joined with effects, or uncertain ages")
        if not isinstance(measured, LengthFrequencies | bool):
            raise InputError("give the measured fish as from read_length_frequencies")
        return OtolithsByLength(self, measured)

    def with_effects(self, *, region: str | None = None, reader: str | None = None) -> "Otoliths":
        """The same fish, with effects on length that some of them share (Appendix 12).

        Args:
            region: A column. Each of its values adds a random effect, of spread ``sigma_region``.
            reader: A column. Each of its values adds a fixed effect, such as ``reader_2``. These
                sum to zero, so the least busy has no parameter; ``random_effects`` lists all.

        Returns:
            Otoliths whose mean length is μ∞ f + region's effect + reader's effect.
        """
        if type(self) is not Otoliths or self.has("minimum_length"):
            raise InputError("effects cannot be joined with size limits, or with uncertain ages")
        return OtolithsWithEffects(self, region, reader)

    def with_uncertain_ages(
        self,
        *,
        births: float | Mapping[float, float] = 0.1,
        band_date: float | None = None,
        band_slope: float = 30.0,
        reading_cv: float = 0.0,
        reader: str | None = None,
    ) -> "Otoliths":
        """The same fish, with each density summed over the ages that its ``bands`` allow.

        The defaults are those of Appendix 12 for bluefin, but with no error of reading.

        Args:
            births: The standard deviation of birth about the birthday, in years; or a mapping from
                years after the birthday to shares of the fish.
            band_date: The time of year by which half the fish have formed that year's band. By
                default it is the one that they were read with.
            band_slope: The rise, per year, in the log odds of having formed it.
            reading_cv: The true count is normal about the one read, with a standard deviation of
                this times (bands + 0.5).
            reader: A column. Each reader but the busiest gets a bias, such as ``bias_2``: the mean
                number of bands that they miss.

        Returns:
            Otoliths with the density Σ_a P(a | bands, date) f(l | a), over the possible ages a.
        """
        if type(self) is not Otoliths:
            raise InputError("uncertain ages cannot be added twice, or joined with effects")
        band_date = self.band_date if band_date is None else band_date
        return UncertainOtoliths(self, Ageing(births, band_date, band_slope, reading_cv), reader)


class OtolithsWithEffects(WithEffects, Otoliths):
    """Made by ``Otoliths.with_effects``."""


class UncertainOtoliths(WithUncertainAges, Otoliths):
    """Made by ``Otoliths.with_uncertain_ages``."""


class OtolithsByLength(ChosenByLength, Otoliths):
    """Made by ``Otoliths.aged_by_length``."""
