"""``sbt-growth fit`` and ``sbt-growth report``."""

import json
from argparse import Namespace

from analysis.cli.arguments import DONE, NOT_CONVERGED
from analysis.cli.plans import plan_from, print_notes, replaced_values
from analysis.options.spelling import as_flag
from analysis.reporting.names import PAGE
from analysis.study import outputs, study as studies


def run(arguments: Namespace) -> int:
    plan = plan_from(arguments)
    if plan.out:
        import matplotlib as mpl  # slow to import

        mpl.use("agg")
    study = studies.run(plan, as_flag, replaced_values(arguments))
    on_files = study._write()

    # Notes wait until now, so that an error in the input is the only line printed.
    warnings = [finding for finding in study.findings if finding.level == "warning"]
    print_notes([*study._account(), *on_files.notes], warnings if plan.out else [])
    if arguments.json:
        print(json.dumps(study.to_dict(), indent=2))
    else:
        print(plan.out / PAGE if plan.out else study._results_text())
    outputs.refuse_if_unwritten(on_files)
    return DONE if study.fit.converged else NOT_CONVERGED
