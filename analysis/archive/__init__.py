"""The generator of the synthetic archive, and three old import paths of ``analysis.bluefin``."""

from analysis.locations import ROOT

# No fit runs the generator, so it is kept beside its data. A wheel carries that folder too.
__path__.append(str(ROOT / "data" / "generator"))
