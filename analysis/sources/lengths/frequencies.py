"""Length frequencies: histograms of the catch, one for each sampling date."""

from analysis.parameters import Floats
from analysis.sources.dataset import Dataset


class LengthFrequencies(Dataset):
    """Counts of fish by sample and length.

    Args:
        data: ``length`` and ``count``; optionally ``date`` in decimal years, without which all
            rows are one sample, and ``scale_factor``, the number of fish counted for each
            one measured; ``longer``, which is 1 for an open class that starts at its length; and
            ``class_width``, where the classes are unequal. Use ``read_length_frequencies`` for
            anything less tidy.
    """

    kind = "rows of length frequencies"
    required = ("length", "count")
    optional = ("date", "scale_factor", "longer", "class_width")

    @property
    def lengths(self) -> Floats:
        return self["length"]

    def _check(self) -> None:
        self._demand(self["count"] >= 0, "the count is negative")
        if self.has("scale_factor"):
            self._demand(self["scale_factor"] > 0, "the scale factor is not above zero")
