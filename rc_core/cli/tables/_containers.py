"""From a path to a seekable file of the table itself, unpacked, and the name of its format."""

import bz2
import gzip
import lzma
import sys
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, Any

from rc_core._base._errors import InputError
from rc_core.cli.tables import _source

_PACKED: dict[str, Callable[[Any], Any]] = {"gzip": gzip.open, "bz2": bz2.open, "xz": lzma.open}
_SIGNATURES = {
    b"\x1f\x8b": "gzip",
    **{b"BZh%d1AY&SY" % level: "bz2" for level in range(1, 10)},
    b"\xfd7zXZ\0": "xz",
    b"PK\x03\x04": "zip",
    b"PAR1": "parquet",
    b"<stata_dta>": "stata",
    **{bytes([version, order, 1, 0]): "stata" for version in (113, 114, 115) for order in (1, 2)},
    b"\xd0\xcf\x11\xe0": "xls",
    b"$FL2": "sav",
    b"$FL3": "sav",
    b"HEADER RECORD*******LIB": "xport",
    bytes(12) + b"\xc2\xea\x81\x60": "sas7bdat",
    b"%PDF-": "unknown",
}
_WORKBOOKS = {"xl/workbook.bin": "xlsb", "[Content_Types].xml": "xlsx", "content.xml": "ods"}


def _kind(top: bytes) -> str:
    return next((kind for mark, kind in _SIGNATURES.items() if top.startswith(mark)), "text")


def _copy(stream: IO[bytes], stack: ExitStack) -> IO[bytes]:
    """Stops as soon as a limit is passed, so that an endless stream is refused quickly."""
    copy = stack.enter_context(tempfile.SpooledTemporaryFile(1 << 26))  # noqa: SIM115
    kind, size = None, 4 * _source.MAX_LINE
    while block := stream.read(size):
        kind = kind or _kind(block)
        copy.write(block)
        if copy.tell() > _source.MAX_BYTES:
            raise _source.too_large()
        if kind == "text" and len(block) == size and b"\n" not in block and b"\r" not in block:
            raise _source.too_long("A line")
    return copy


def _member(archive: zipfile.ZipFile, chosen: str | None) -> tuple[str, str | None]:
    """Also what is left of `chosen` to name a sheet, as in book.xlsx/Sheet2."""
    files = (entry.filename for entry in archive.infolist() if not entry.is_dir())
    names = [name for name in files if not Path(name).name.startswith(".")]
    book, _, sheet = (chosen or "").rpartition("/")
    for wanted, rest in ((chosen, None), (book, sheet)):
        if len(found := [n for n in names if wanted in (n, Path(n).name)]) == 1:
            return found[0], rest
    if len(names) != 1:
        raise InputError(
            f"The zip file holds {', '.join(map(repr, names[:20])) or 'nothing'}. "
            "--sheet NAME chooses one."
        )
    return names[0], chosen


def _unpacked(
    file: IO[bytes], member: str | None, stack: ExitStack
) -> tuple[IO[bytes], str, str | None]:
    for _ in range(4):
        file.seek(0)
        kind = _kind(file.read(64))
        file.seek(0)
        try:
            if kind in _PACKED:
                file = _copy(stack.enter_context(_PACKED[kind](file)), stack)
            elif kind == "zip":
                archive = stack.enter_context(zipfile.ZipFile(file))
                if books := [k for name, k in _WORKBOOKS.items() if name in archive.namelist()]:
                    if sum(entry.file_size for entry in archive.infolist()) > _source.MAX_BYTES:
                        raise _source.too_large()
                    file.seek(0)
                    return file, books[0], member
                name, member = _member(archive, member)
                file = _copy(stack.enter_context(archive.open(name)), stack)
            else:
                return file, kind, member
        except (
            OSError,
            EOFError,
            RuntimeError,
            zlib.error,
            lzma.LZMAError,
            zipfile.BadZipFile,
        ) as e:
            what = "file looks like xlsx or zip, but" if kind == "zip" else f"{kind} file"
            raise InputError(f"The {what} is damaged: {e}.") from None
    raise InputError("The file is packed more than three times over. Unpack it.")


@contextmanager
def opened(source: str, member: str | None = None) -> Iterator[tuple[IO[bytes], str, str | None]]:
    """ "-" is standard input."""
    with ExitStack() as stack:
        file = sys.stdin.buffer if source == "-" else stack.enter_context(Path(source).open("rb"))
        if source == "-" or not Path(source).is_file():
            file = _copy(file, stack)
        elif Path(source).stat().st_size > _source.MAX_BYTES:
            raise _source.too_large()
        file, kind, member = _unpacked(file, member, stack)
        if kind == "unknown":
            raise _source.unknown_format()
        yield file, kind, member
