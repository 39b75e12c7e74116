"""The limits on a table, and its text."""

import codecs
import io
from collections.abc import Generator, Sequence
from typing import IO

from rc_core._base._errors import InputError, warn
from rc_core.cli.tables._cells import fold

MAX_BYTES = 1 << 30
MAX_LINE = 1 << 20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CODE_PAGES = (
    *(f"cp{page}" for page in (1252, 1250, 1251, 1253, 1254, 1255, 1256, 1257, 874)),
    *("cp932", "gbk", "cp949", "cp950", "cp850", "mac_roman"),
)


def too_large() -> InputError:
    return InputError(f"The table is larger than the limit of {MAX_BYTES >> 20:,} MiB.")


def too_long(where: str) -> InputError:
    return InputError(
        f"{where} is longer than the limit of {MAX_LINE:,} characters. Is this a table?"
    )


def unknown_format(cause: str = "") -> InputError:
    kinds = "a text table, a workbook, or a Parquet, Stata, SPSS or SAS file"
    return InputError(f"The file's format is unknown{cause}. It is not {kinds}.")


def _unicode_encoding(content: bytes) -> str:
    for mark, name in _MARKS:
        if content.startswith(mark):
            return name
    # UTF-16 without a mark shows in the zero half of every digit and delimiter.
    even, odd = content[:4096:2].count(0), content[1:4096:2].count(0)
    if 4 * abs(odd - even) > len(content[:4096:2]):
        return "utf-16-le" if odd > even else "utf-16-be"
    return "utf-8"


def _decode_code_page(content: bytes, names: Sequence[str], first_bad: int) -> str:
    """Digits are alike in every code page, so the one that spells the column names will do."""
    wanted = [fold(name).removeprefix("log(").removesuffix(")") for name in names]
    wanted = [name for name in wanted if not name.isascii()]
    as_utf8 = fold(content[:MAX_LINE].decode(errors="replace"))
    if wanted and all(name in as_utf8 for name in wanted):
        line = len(content[: first_bad + 1].splitlines())
        raise InputError(
            f"The file is UTF-8, but line {line:,} has a byte of another encoding. Correct it."
        )
    readable = []
    for page in _CODE_PAGES:
        try:
            text = content.decode(page)
        except UnicodeDecodeError:
            continue
        readable.append(page)
        top = fold(text[:MAX_LINE])
        if all(name in top for name in wanted):
            break
    else:
        page = readable[0]
        text = content.decode(page)
    warn(f"The file is not UTF-8, and was read as {page}. --encoding chooses another.", UserWarning)
    return text


def decode(content: bytes, encoding: str | None, names: Sequence[str]) -> str:
    chosen = encoding or _unicode_encoding(content)
    try:
        text = content.decode(chosen)
    except LookupError:
        raise InputError(f"--encoding {chosen!r} is not a known text encoding.") from None
    except UnicodeError as error:
        if encoding or chosen != "utf-8" or not isinstance(error, UnicodeDecodeError):
            raise InputError(f"The file is not valid {chosen} ({error}). Set --encoding.") from None
        text = "\0" if b"\0" in content else _decode_code_page(content, names, error.start)
    if "\0" in text:
        raise unknown_format(", and it has a zero byte")
    # Old DOS programs end a file with Ctrl-Z.
    return text.lstrip("\ufeff").rstrip("\x1a")


def _is_plain_utf8(file: IO[bytes]) -> bool:
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while block := file.read(MAX_LINE):
            if "\0" in decoder.decode(block):
                return False
        decoder.decode(b"", True)
    except UnicodeDecodeError:
        return False
    return True


def blocks(
    file: IO[bytes], encoding: str | None, names: Sequence[str], size: int
) -> Generator[str, None, None]:
    """The text in stretches of whole lines. UTF-8 is never all in memory."""
    file.seek(0)
    if (encoding or "utf8").lower().replace("-", "") != "utf8" or not _is_plain_utf8(file):
        file.seek(0)
        file = io.BytesIO(decode(file.read(), encoding, names).encode())
    file.seek(0)
    stream, before = io.TextIOWrapper(file, "utf-8", newline=None), 0
    try:
        while block := stream.read(size):
            block += stream.readline(MAX_LINE + 1)
            last = block.rfind("\n", 0, -1)
            if len(block) - last - 1 > MAX_LINE:
                raise too_long(f"Line {before + block.count(chr(10), 0, last + 1) + 1:,}")
            yield (block if before else block.lstrip("\ufeff")).rstrip("\x1a")
            before += block.count("\n")
    finally:
        stream.detach()
