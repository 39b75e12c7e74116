"""The parts of a self-contained web page."""

import base64
from collections.abc import Callable, Iterable, Sequence
from html import escape
from typing import Any

import rc_core as rc
from rc_core._base._extras import MissingExtraError
from rc_core._base._summary import figure, printable
from rc_core.cli._output import picture

_STYLE = """
body { font: 17px/1.5 system-ui, sans-serif; color: #1c2430; background: #fff; margin: 0 auto;
  max-width: 46rem; padding: 1rem 1rem 3rem; overflow-wrap: anywhere; }
h1 { font-size: 1.6rem; line-height: 1.2; margin-bottom: .3rem; }
h2 { font-size: 1.2rem; margin-top: 2.2rem; border-bottom: 1px solid #d5dbe3; }
dl { background: #f1f6fb; border-radius: 8px; padding: .2rem 1rem 1rem; }
dt { font-weight: 600; margin-top: .8rem; }
dd { margin: 0; }
figure { margin: 1rem 0; }
img { display: block; max-width: 100%; height: auto; margin: 0 auto; }
figcaption, .aside { color: #566070; font-size: .9rem; }
.pair { display: grid; gap: 0 1rem; grid-template-columns: repeat(auto-fit, minmax(16rem, 1fr)); }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-size: .9rem; overflow-wrap: normal;
  font-variant-numeric: tabular-nums; }
th, td { padding: .3rem .4rem; text-align: right; border-bottom: 1px solid #e6eaef; }
th:first-child, td:first-child { text-align: left; }
"""
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def tag(name: str, text: object, attributes: str = "") -> str:
    return f"<{name}{attributes}>{escape(printable(text))}</{name}>"


def aside(text: str) -> str:
    return tag("p", text, ' class="aside"')


def html_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> str:
    def line(cell: str, values: Sequence[object]) -> str:
        cells = (tag(cell, figure(v) if isinstance(v, float) else v) for v in values)
        return f"<tr>{''.join(cells)}</tr>"

    body = "\n".join(line("td", row) for row in rows)
    return f'<div class="scroll"><table>\n{line("th", header)}\n{body}\n</table></div>'


def drawn(draw: Callable[[Any], object], size: tuple[float, float], caption: str) -> str:
    try:
        image = base64.b64encode(picture(draw, 1, size, "png")).decode()
    except MissingExtraError as error:
        return aside(f"No picture. {error}")
    description = escape(printable(caption))
    width = round(size[0] * 110)
    image = f'<img alt="{description}" width="{width}" src="data:image/png;base64,{image}">'
    return f"<figure>{image}{tag('figcaption', caption)}</figure>"


def answers(findings: dict[str, str]) -> str:
    pairs = (tag("dt", question) + tag("dd", text) for question, text in findings.items())
    return "<dl>{}</dl>".format("\n".join(pairs))


def page(
    title: str, about: str, model: str, findings: dict[str, str], sections: dict[str, list[str]]
) -> str:
    """A section with no parts is left out."""
    body = [tag("h1", title), aside(about), tag("p", model), answers(findings)]
    for heading, parts in sections.items():
        body += [tag("h2", heading), *parts] * bool(parts)
    body.append(aside(f"Made by rc-core {rc.__version__}."))
    head = [
        '<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        tag("title", title),
        f"<style>{_STYLE}</style>",
    ]
    start = '<!doctype html>\n<html lang="en">\n<head>'
    return "\n".join([start, *head, "</head>\n<body>", *body, "</body>\n</html>\n"])
