"""Real data to practise on. They belong to others, so they are fetched only when asked for."""

import os
import warnings
from pathlib import Path
from typing import NamedTuple

from analysis.errors import InputError

# In a notebook without ipywidgets, pooch's import of tqdm warns about a bar that we never show.
with warnings.catch_warnings():
    warnings.filterwarnings("ignore", "IProgress not found")
    import pooch

FOLDER_VARIABLE = "SBT_GROWTH_EXAMPLES"
HOST = "https://raw.githubusercontent.com"
_SNAPPER = (
    "stevescherrer/Ch4-Opakapaka-Growth/b8c0d3881be889d8197bb0f9251f011ed98850f1/Analysis/HPCC/data"
)
_COMMISSION = "CCSBT-Dev/sbt_2026/054d9f34719272cb1bc4179341659f80ae5025db/OMMP16/csv_2026"
_COMMISSION_CREDIT = (
    "from the Commission for the Conservation of Southern Bluefin Tuna "
    "(CCSBT-Dev/sbt_2026, no licence stated)."
)


class Example(NamedTuple):
    address: str  # the repository, commit and path
    sha256: str
    credit: str


EXAMPLES = {
    "opakapaka-tags.csv": Example(
        f"{_SNAPPER}/cleaned_tagging_data_for_bayes.csv",
        "99877d70f4073275cb8e4bfc6f5ee1c0c5fec374f70fd2cad90e8dadc64b89f4",
        "Tagged Hawaiian snapper, from Okamoto and Hawaii DAR, and Scherrer and co-authors "
        "(stevescherrer/Ch4-Opakapaka-Growth, MIT licence).",
    ),
    "opakapaka-otoliths.csv": Example(
        f"{_SNAPPER}/RalstonMiyamotoandDemartiniAndrews.csv",
        "2e8f55e26fcd5b3e4d52e1079d78ea2280e6ac25c29331e9e65ccd04c05de12d",
        "Aged Hawaiian snapper, from Ralston and Miyamoto, DeMartini et al. and Andrews et al. "
        "(stevescherrer/Ch4-Opakapaka-Growth, MIT licence).",
    ),
    "bonito-otoliths.csv": Example(
        "fishR-Core-Team/FSAdata/2db85a9eaed25f9d13be5a3a5fde5dce0cf125c7/data-raw/Bonito.csv",
        "e205debc2e526f2539d7f4b6770c79041d840be5c4aa3b06b76cf90b4e4d444f",
        "Aged Australian bonito, from Stewart et al. 2013 (fishR-Core-Team/FSAdata, GPL).",
    ),
}

BLUEFIN = {
    "ccsbt-lengths.csv": Example(
        f"{_COMMISSION}/lf_assessment.csv",
        "9e0dbe6e689f267c383ebca7d0a7e83c1b59a0f24ef9124f804ef240f147497b",
        f"Shares at length in the longline catch, {_COMMISSION_CREDIT}",
    ),
    "ccsbt-catch.csv": Example(
        f"{_COMMISSION}/catch.csv",
        "71ad6a73d89056f0d7cad248b119a8853dc7894c5425710affe03f7f2d7b5d2e",
        f"Catches by fishery and year, {_COMMISSION_CREDIT}",
    ),
    "ccsbt-mean-at-age.csv": Example(
        f"{_COMMISSION}/mean_length.csv",
        "f0eb0b3fe1368d219197c36a9006813e9169bc4b98a79dca041b70d995185773",
        f"The assessment's mean length at age, {_COMMISSION_CREDIT}",
    ),
    "ccsbt-sd-at-age.csv": Example(
        f"{_COMMISSION}/sd_length.csv",
        "bcd680315afa12bb699b530632e93893a5bc7e694890b2700a69d18ff6a94186",
        f"The assessment's standard deviation of length at age, {_COMMISSION_CREDIT}",
    ),
}


def examples(download: bool = False, *, bluefin: bool = False) -> dict[str, Path]:
    """The example files of real fish that are on this computer.

    They are kept in your cache, or in the folder named by ``SBT_GROWTH_EXAMPLES``. A file counts
    only if it has the right checksum.

    Args:
        download: First fetch any of the snapper and bonito files that are missing. Nothing else
            in the package uses the network.
        bluefin: With ``download``, also fetch the southern bluefin commission's four files.

    Returns:
        The path of each file that is present, by its name.
    """
    folder = Path(os.environ.get(FOLDER_VARIABLE) or pooch.os_cache("sbt-growth"))
    wanted = chosen_examples(bluefin) if download else {}
    present = {}
    for name, example in (EXAMPLES | BLUEFIN).items():
        path = folder / name
        if name in wanted and not os.path.lexists(path):
            _fetch(example, path)
        if path.is_file() and pooch.file_hash(path) == example.sha256:
            present[name] = path
        elif name in wanted:
            raise InputError(f"{path} is not the original; move it away to download that again")
    return present


def chosen_examples(bluefin: bool) -> dict[str, Example]:
    """The files that a download asks for."""
    return EXAMPLES | BLUEFIN if bluefin else EXAMPLES


def _fetch(example: Example, path: Path) -> None:
    address = f"{HOST}/{example.address}"
    pooch.get_logger().setLevel("WARNING")
    try:
        pooch.retrieve(address, example.sha256, path.name, path.parent)
    except ValueError:
        raise InputError(f"{address} sent something else than the pinned file") from None
    except OSError as error:
        raise InputError(f"cannot download {address} to {path.parent} ({error})") from None
