"""``sbt-growth examples``."""

from argparse import Namespace

from analysis.cli.arguments import DONE
from analysis.reading.examples import EXAMPLES, examples
from analysis.writing import write_files


def run(arguments: Namespace) -> int:
    paths = examples(download=True)
    if arguments.out:
        copies = {arguments.out / name: path.read_bytes() for name, path in paths.items()}
        new = {p: data for p, data in copies.items() if not p.is_file() or p.read_bytes() != data}
        write_files(new, replace=arguments.force)
        paths = {path.name: path for path in copies}
    for name, path in paths.items():
        print(f"{path}\n    {EXAMPLES[name].credit}")
    return DONE
