"""Whether Appendix 6's normal approximation holds for the spread of rates that was found."""

from collections.abc import Iterator

from analysis.findings import Finding, warning
from analysis.inference.checks.evidence import Evidence, of_group
from analysis.messages import option
from analysis.sources.tags.tags import Tags

# The fitted sigma_k / k at which, in simulation, k is some 3 to 5% off the exact likelihood's.
# Two lengths of one fish strain the approximation sooner than one length or one increment.
FOR_PAIRS, FOR_SINGLES = 0.25, 0.5


def normal_approximation(evidence: Evidence) -> Iterator[Finding]:
    """Captures integrate over each animal's k. All other sources take their lengths as normal."""
    for sample in evidence.samples:
        source, p = sample.source, sample.p
        if source.kind not in ("tags", "otoliths") or not {"sigma_k", "k"} <= p.keys():
            continue
        paired = isinstance(source, Tags)
        if (cv := p["sigma_k"] / p["k"]) <= (FOR_PAIRS if paired else FOR_SINGLES):
            continue
        cure = "Let only the asymptote vary, or try another " + option("curve") + "."
        if paired:
            cure = "Give the same file to " + option("captures")
            cure += ", with a column that names each animal: that likelihood is exact."
        text = (
            f"sigma_k is {cv:.0%} of k. The {source.kind} are fitted by a normal approximation "
            "that does not hold for so wide a spread, and can take a misfit of the curve for "
            f"differences among fish. So k and the spread at age may be far out. " + cure
        )
        yield of_group(sample.group, warning("spread-of-k", text))
