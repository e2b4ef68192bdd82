"""``sbt-growth readings``."""

import json
from argparse import Namespace

from analysis.cli.arguments import DONE, NOT_CONVERGED
from analysis.cli.images import as_image, check_image_name
from analysis.cli.plans import plan_from, print_notes, replaced_values
from analysis.errors import InputError
from analysis.inference.reading_error import fit_readings
from analysis.options.spelling import as_flag
from analysis.reading.readings import read_readings
from analysis.steps.inputs import account_of
from analysis.steps.reading import reader_options
from analysis.study.outputs import check_replaceable
from analysis.writing import as_csv, check_writable, write_files


def run(arguments: Namespace) -> int:
    plan = plan_from(arguments, otoliths=arguments.file)
    plot, table = arguments.plot, arguments.table
    paths = [path for path in (plot, table) if path]
    if len({path.resolve() for path in paths}) < len(paths):
        raise InputError("two of the outputs name one file")
    check_image_name(plot)
    check_writable(paths)
    check_replaceable(paths, plan)
    options = reader_options(plan, "otoliths")
    readings = read_readings(arguments.file, readings=plan.readings, **options)
    ages = {"plus_group": plan.plus_group, "oldest": arguments.oldest}
    result = fit_readings(readings, by=plan.by, fix=plan.fix, **ages)

    files: dict = {table: as_csv(result.table, index=False)} if table else {}
    if plot:
        from analysis.plots.readings import plot_readers  # slow to import

        files[plot] = as_image(lambda: plot_readers(result.agreements, plan.readings[0]), plot)
    write_files(files, replace=plan.force)
    print_notes(account_of(readings.provenance, plan.list_set_aside), replaced_values(arguments))
    if arguments.json:
        print(json.dumps(result.to_dict(), indent=2))
    else:
        print(result._text(as_flag))
    return DONE if result.converged else NOT_CONVERGED
