"""The whole analysis, as a web page that opens with the findings in plain words."""

import argparse
import sys
from collections.abc import Iterable
from functools import partial

import rc_core as rc
from rc_core._base._errors import collected_warnings, warn
from rc_core.cli import _arguments, _data, _group_report, _output, _report

EXAMPLES = """examples:
  rc-core report --example engel -o engel.html
  rc-core report --example galton --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, "analyze", several_x=True)
    text = "the page; without it only the findings are printed"
    parser.add_argument("-o", "--output", metavar="OUT.html", help=text)
    _arguments.add_seed(parser)


def run(arguments: argparse.Namespace) -> _output.Output:
    _output.check_destinations(arguments.file, arguments.output)
    with collected_warnings() as notes:
        table, given = _data.load(arguments)
    for note in notes:
        warn(note, UserWarning)
    with collected_warnings() as remarks:
        analysis = rc.analyze(**given, rng=arguments.seed, progress=_output.shows_progress())
    notes += remarks
    # The moments' own variances, which rest on other assumptions, are not in the report.
    shown: Iterable[str] = analysis.warnings
    if isinstance(analysis, rc.Analysis):
        shown = (text for step, text in analysis._warnings if not step.endswith("moments"))
    for message in (*remarks, *shown):
        warn(message, UserWarning)
    if arguments.output:
        about = _data.source_name(arguments), notes
        if isinstance(analysis, rc.Analysis):
            page = _report.render(analysis, *about, partial(_data.command, arguments))
        else:
            page = _group_report.render(analysis, *about)
        _output.write_file(arguments.output, page.encode(errors="replace"))
        print(f"Wrote {arguments.output}", file=sys.stderr)
    if isinstance(analysis, rc.Analysis) and analysis.remedy:
        command = _data.command(arguments, dict(analysis._trials[-1][0].arguments))
        print(f"For the model that fits, run: {command}", file=sys.stderr)
    return _output.Output(
        analysis.summary, lambda: analysis.to_dict() | {"n_dropped": table.dropped}
    )
