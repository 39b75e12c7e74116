"""The whole analysis, as a web page that opens with the findings in plain words."""

import argparse
import sys

import rc_core as rc
from rc_core._base._errors import collected_warnings, warn
from rc_core.cli import _arguments, _data, _output, _report

EXAMPLES = """examples:
  rc-core report --example engel -o engel.html
  rc-core report --example galton --json"""


def add_arguments(parser: argparse.ArgumentParser) -> None:
    _arguments.add_data(parser, several_x=True)
    parser.add_argument(
        "-o",
        "--output",
        metavar="OUT.html",
        help="the page; without it only the findings are printed",
    )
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
    for message in (*remarks, *analysis.warnings):
        warn(message, UserWarning)
    if arguments.output:
        page = _report.render(analysis, _data.source_name(arguments), notes)
        _output.write_file(arguments.output, page.encode(errors="replace"))
        print(f"Wrote {arguments.output}", file=sys.stderr)
    return _output.Output(
        analysis.summary, lambda: analysis.to_dict() | {"n_dropped": table.dropped}
    )
