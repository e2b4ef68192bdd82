"""``sbt-growth modes``."""

import json
import sys
from argparse import Namespace
from pathlib import Path

from analysis.cli.arguments import DONE
from analysis.cli.images import as_image, check_image_name
from analysis.cli.plans import plan_from, print_notes, replaced_values
from analysis.findings import Findings
from analysis.mixtures.decomposition import Decomposition
from analysis.options.plan import had_no_effect
from analysis.options.spelling import as_flag
from analysis.parts import records
from analysis.reading.length_frequencies import read_length_frequencies
from analysis.steps.inputs import account_of, decompose
from analysis.steps.reading import idle_for_files, reader_options
from analysis.study.outputs import check_replaceable
from analysis.writing import as_csv, check_writable, write_files


def run(arguments: Namespace) -> int:
    plan, plot = plan_from(arguments, length_frequencies=arguments.file), arguments.plot
    if plot:
        check_image_name(plot)
        check_writable([plot])
        check_replaceable([plot], plan)
    options = reader_options(plan, "length-frequencies")
    frequencies = read_length_frequencies(arguments.file, **options)
    mixtures, provenance = decompose(frequencies, plan.means, plan), frequencies.provenance
    if plot:
        write_files({plot: _drawn(mixtures, plot)}, replace=plan.force)

    notes = account_of(provenance, plan.list_set_aside)
    notes += [f"{provenance.origin}: " + note for note in mixtures.notes]
    findings = [*mixtures.findings, *replaced_values(arguments)]
    findings += idle_for_files(plan, provenance.columns)
    if plan.force and not plot:
        findings.append(had_no_effect("force", "--plot"))
    print_notes(notes, findings)
    groups = mixtures.groups
    for reason, count in groups.loc[groups["left_out"] != "", "left_out"].value_counts().items():
        print(f"{count} of {len(groups)} marked as left out: {reason}", file=sys.stderr)

    if arguments.json:
        tables = {"groups": records(groups), "samples": records(mixtures.samples)}
        warnings = Findings(mixtures.findings).spelt(as_flag).warnings
        print(json.dumps(tables | {"notes": mixtures.notes, "warnings": warnings}, indent=2))
        return DONE
    if not frequencies.has("date"):
        groups = groups.drop(columns="date")
    if provenance.unit:
        groups = groups.assign(unit=provenance.unit)
    sys.stdout.write(as_csv(groups.round(6), index=False))
    return DONE


def _drawn(mixtures: Decomposition, path: Path) -> bytes:
    from analysis.plots.histograms import plot_modes, spaced_samples  # slow to import

    shown = spaced_samples(mixtures)
    if len(shown) < len(mixtures.samples):
        print(
            f"the plot shows {len(shown)} of the {len(mixtures.samples)} samples", file=sys.stderr
        )
    return as_image(lambda: plot_modes(mixtures, shown), path)
