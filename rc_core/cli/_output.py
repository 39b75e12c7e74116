"""What a command prints, and the files it writes."""

import csv
import io
import os
import re
import stat
import sys
from collections.abc import Callable, Iterable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from rc_core._base import _extras, _progress
from rc_core._base._errors import InputError
from rc_core._base._summary import printable

#: Metadata to leave out, so that the same input gives the same bytes.
_PICTURE_FORMATS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}


@dataclass(frozen=True)
class Output:
    """The result as text and as data for JSON; only the one asked for is built."""

    text: Callable[[], str]
    data: Callable[[], dict[str, Any]]


def shows_progress() -> bool:
    return _progress.wanted(None)


def _is_input(path: Path, source: str | None) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(source or "")
        return stat.S_ISREG(status.st_mode) and os.path.samestat(status, path.stat())
    except (OSError, ValueError):
        return False


def _descriptor(name: str) -> int | None:
    """Of the open stream that `name` stands for. Opening it anew would empty a file behind it."""
    if numbered := re.fullmatch(r"/(?:dev|proc/self)/fd/(\d+)", name):
        return int(numbered[1])
    for descriptor in (1, 2):
        with suppress(OSError):
            if name == "-" or os.path.samestat(os.fstat(descriptor), Path(name).stat()):
                return descriptor
    return None


def check_destinations(source: str | None, *names: str | None, plot: str | None = None) -> None:
    """Refuse bad output paths before any work is done."""
    files = [name for name in (*names, plot) if name not in (None, "-")]
    paths = [Path(os.path.realpath(name)) for name in files if name is not None]
    for path in paths:
        if _is_input(path, source):
            raise InputError(f"{path.name} is the input, and will not be written over.")
        if path.is_dir():
            raise InputError(f"{path} is a folder. Give a file name to write to.")
        if path.is_file() and not (path.stat().st_mode & 0o222 and os.access(path, os.W_OK)):
            raise InputError(f"{path.name} is read-only, and will not be written over.")
        if not path.parent.is_dir():
            raise InputError(f"Cannot write {path.name}: the folder {path.parent} does not exist.")
    if len(set(paths)) < len(paths):
        raise InputError("Two outputs have the same file name.")
    if plot is not None:
        if Path(plot).suffix[1:].lower() not in _PICTURE_FORMATS:
            raise InputError(f"--plot needs a name that ends in .png, .svg or .pdf, not {plot!r}.")
        _extras.require("matplotlib", "plot")


def write_file(name: str, content: bytes) -> None:
    """Atomically: a reader sees the old file or the new one, never a part."""
    if (descriptor := _descriptor(name)) is not None:
        sys.stdout.flush()
        with open(descriptor, "wb", closefd=False) as stream:
            stream.write(content)
        return
    if Path(name).exists() and not Path(name).is_file():  # a pipe or a device
        Path(name).write_bytes(content)
        return
    path = Path(os.path.realpath(name))
    draft = path.with_name(f".rc-core-{os.urandom(6).hex()}.tmp")
    try:
        with draft.open("xb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        if path.exists():
            before = path.stat()
            for owner in (-1, before.st_uid):  # the group at least, for a user who is not root
                with suppress(OSError, AttributeError):
                    os.chown(draft, owner, before.st_gid)
            draft.chmod(stat.S_IMODE(before.st_mode))
        draft.replace(path)
    except OSError as error:
        raise InputError(f"Cannot write {name}: {error.strerror}.") from None
    finally:
        draft.unlink(missing_ok=True)


def picture(
    draw: Callable[[Any], object], panels: int, size: tuple[float, float], kind: str
) -> bytes:
    """What `draw` puts on a row of axes, without pyplot or a screen."""
    matplotlib = _extras.require("matplotlib", "plot")
    figure = _extras.require("matplotlib.figure", "plot").Figure(size, layout="constrained")
    draw(figure.subplots(1, panels))
    buffer = io.BytesIO()
    with matplotlib.rc_context({"svg.hashsalt": "rc-core"}):
        figure.savefig(buffer, format=kind, dpi=130, metadata=_PICTURE_FORMATS[kind])
    return buffer.getvalue()


def write_plot(
    name: str | None, draw: Callable[[Any], object], panels: int, size: tuple[float, float]
) -> None:
    if name is not None:
        write_file(name, picture(draw, panels, size, Path(name).suffix[1:].lower()))


def _harmless(cell: object) -> object:
    """Text that a spreadsheet would run as a formula gets a leading apostrophe."""
    if not isinstance(cell, str):
        return cell
    text = printable(cell).strip()
    return "'" * text.startswith(("=", "+", "-", "@")) + text


def write_csv(name: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Only the header and the first column may hold text."""
    buffer = io.StringIO()
    writer = csv.writer(buffer, lineterminator="\n")
    writer.writerow(map(_harmless, header))
    writer.writerows((_harmless(first), *rest) for first, *rest in rows)
    write_file(name, buffer.getvalue().encode())
