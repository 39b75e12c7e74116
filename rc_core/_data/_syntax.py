"""The text of a formula: its sides, its names and lme4's bar. Nothing is evaluated here."""

import ast
import keyword
import math
import re
from collections.abc import Callable, Container
from dataclasses import dataclass
from typing import Any

from rc_core._base._errors import InputError

#: Products and powers may expand to this many terms.
MAX_TERMS = 2000

_STRINGS = r"`[^`]*`|\"[^\"]*\"|'[^']*'"
_TOKENS = re.compile(
    r"`(?P<ticked>[^`]*)`|\bQ\(\s*[\"'](?P<quoted>[^\"']*)[\"']\s*\)|\"[^\"]*\"|'[^']*'"
    r"|(?<![\w.])(?P<bare>[^\W\d]\w*(?:\.\w+)*)(?P<after>\s*(?:\(|=(?!=)))?"
)
#: What a bare word means if no column has that name.
_WORDS = {"True", "False", "None", "int", "float", "str", "pi", "Treatment", "Sum", "Poly"}
_WORDS |= {"Helmert", "Diff"}
_OPERATORS = {"and", "or", "not", "in", "if", "else"}
_MODULES = ("np.", "pd.", "contr.")


def masked(text: str, depth: int | None = None) -> str:
    """With quoted text, and all that is nested deeper than `depth`, turned into underscores."""
    letters, level = list(re.sub(_STRINGS, lambda match: "_" * len(match[0]), text)), 0
    for j, letter in enumerate(letters if depth is not None else ()):
        level -= letter in ")]}"
        letters[j] = "_" if level > (depth or 0) else letter
        level += letter in "([{"
    return "".join(letters)


def cut(text: str, pattern: str) -> list[str]:
    """Split where `pattern` stands outside all quotes and brackets."""
    ends = [0, *(at for m in re.finditer(pattern, masked(text, 0)) for at in m.span()), len(text)]
    return [text[a:b].strip() for a, b in zip(ends[::2], ends[1::2], strict=True)]


def sides(text: str) -> tuple[str, str] | None:
    """The response and the regressors of "y ~ x"."""
    at = masked(text, 0).find("~")
    return None if at < 0 else (text[:at].strip(), text[at + 1 :].strip())


def substituted(text: str, columns: Container[str], change: Callable[[str, str, int], str]) -> str:
    """With ``change(name, as written, position)`` in the place of each column that it names."""

    def one(match: re.Match[str]) -> str:
        word, after = match["bare"], match["after"] or ""
        if word is None:
            name = match["ticked"] or match["quoted"]
            written = f"Q({name!r})" if match["quoted"] else match[0]
            return change(name, written, match.start()) if name else match[0]
        if "=" in after or word in _OPERATORS or (after and word.startswith(_MODULES)):
            return match[0]
        # A name may hold dots, as in R, and may be followed by its attributes and methods.
        parts = word.split(".")
        stems = (".".join(parts[:size]) for size in range(len(parts) - bool(after), 0, -1))
        name = next((stem for stem in stems if stem in columns), None)
        if name is None and (after or word in _WORDS or word.startswith(_MODULES)):
            return match[0]
        name = name or word
        return change(name, name, match.start()) + match[0][len(name) :]

    return _TOKENS.sub(one, text)


def variables(text: str, columns: Container[str]) -> list[str]:
    """The columns that it names, and the words that could be nothing else."""
    found: dict[str, str] = {}
    substituted(text, columns, lambda name, written, _: found.setdefault(name, written))
    return list(found)


def looks_like_one(text: str, columns: Container[str]) -> bool:
    if re.search(r"[~+*:(){}^/`|]|-\s*1\s*$", text):
        return True
    names = variables(text, columns) if re.search("[-<>=]", text) else []
    return bool(names) and all(name in columns for name in names)


def in_python(text: str) -> str:
    """R's factor(), and its ^ within a call."""
    for match in reversed(list(re.finditer(r"(?<![\w.])(as\.)?factor\(", masked(text)))):
        text = f"{text[: match.start()]}C({text[match.end() :]}"
    for match in reversed(list(re.finditer(r"\^(?=\s*\(?-?[\d.])", masked(text)))):
        text = f"{text[: match.start()]}**{text[match.end() :]}"
    return text


def is_factor_at(text: str, position: int, written: str) -> bool:
    before, after = text[:position], text[position + len(written) :]
    return bool(re.search(r"\b(C|factor)\(\s*$", before) and re.match(r"\s*[,)]", after))


def as_factors(text: str, columns: Container[str]) -> list[str]:
    """The columns that it wraps in C()."""
    found: list[str] = []

    def note(name: str, written: str, position: int) -> str:
        found.extend([name] * is_factor_at(text, position, written))
        return written

    substituted(text, columns, note)
    return found


def is_plain_name(name: str) -> bool:
    return name.isidentifier() and not keyword.iskeyword(name)


def is_arithmetic(text: str) -> bool:
    """Whether it is more than one name or call."""
    return re.search(r"[-+*/^<>=%&|]", masked(text, 0)) is not None


def looks_back(text: str) -> bool:
    """Whether it takes values from other rows, and so leaves the first without any."""
    return re.search(r"\.(diff|shift|pct_change|rolling)\(|\blag\(", masked(text)) is not None


def _count(node: ast.expr) -> int:
    if not isinstance(node, ast.BinOp):
        return 1
    left, right = _count(node.left), _count(node.right)
    if isinstance(node.op, ast.Pow) and isinstance(node.right, ast.Constant):
        most = min(int(float(str(node.right.value))), left, 30)
        return sum(math.comb(left, k + 1) for k in range(most))
    if isinstance(node.op, ast.Mult | ast.MatMult):
        return left * right + (left + right) * isinstance(node.op, ast.Mult)
    return left + right


def check_size(text: str) -> None:
    """Before the products are expanded, which would take for ever."""
    outline, atom = masked(text), r"(?:[^\W\d][\w.]*(?:\([^()]*\))?|\{[^{}]*\})"
    while (simpler := re.sub(atom, "a", outline)) != outline:
        outline = simpler
    try:
        count = _count(ast.parse(outline.replace(":", "@").replace("^", "**"), mode="eval").body)
    except (SyntaxError, RecursionError, ValueError):
        return  # the real parser has the better message
    if count > max(MAX_TERMS, outline.count("a")):
        raise InputError(
            f"The formula {text!r} expands to as many as {count:,} terms, and the limit is "
            f"{MAX_TERMS:,}. For interactions of two columns only, write (a + b + c)**2."
        )


def drops_intercept(text: str) -> bool:
    signed = re.findall(r"(^|[-+])\s*([01])\s*(?=$|[-+])", masked(text, 0).strip())
    return bool(signed) and (signed[-1][0] == "-") == (signed[-1][1] == "1")


@dataclass(frozen=True)
class Bar:
    """``outside + (random | groups)``; `diagonal` if the coefficients are to be uncorrelated."""

    random: str
    groups: str
    outside: str
    diagonal: bool

    @classmethod
    def find(cls, text: str) -> "Bar | None":
        if len(cut(text, r"\|")) > 1:
            raise InputError(
                f"The formula {text!r} has several parts. For fixed effects, pass "
                "controls='C(firm)'; for a line in each group, write y ~ x + (x | firm)."
            )
        bars, outside = list[Any](), text
        for match in reversed(list(re.finditer(r"(?<![\w.])\(_+\)", masked(text, 0)))):
            inner = text[match.start() + 1 : match.end() - 1]
            if len(parts := cut(inner, r"\|\|?")) > 1:
                before, after = outside[: match.start()].rstrip(), outside[match.end() :].lstrip()
                if (
                    len(parts) > 2
                    or not all(parts)
                    or before[-1:] not in "+"
                    or after[:1] not in "+-"
                ):
                    raise InputError(f"Write the bar in {text!r} as one term: y ~ x + (x | group).")
                bars.insert(0, (*parts, "||" in masked(inner, 0)))
                outside = f"{before[:-1]} {after}" if before else after.removeprefix("+")
        return cls._joined(bars, outside.strip()) if bars else None

    @classmethod
    def _joined(cls, bars: list[tuple[str, str, bool]], outside: str) -> "Bar":
        labels = list(dict.fromkeys(part for _, g, _ in bars for part in cut(g, "[/+]")))
        if len(labels) > 1:
            raise InputError(
                f"The formula has the groupings {' and '.join(labels)}, and only one is fitted. "
                "If they nest, keep the finer one in the bar and pass the coarser as cluster=. If "
                "they cross, make one a control with C(), or use lme4."
            )
        if len(bars) == 1:
            return cls(bars[0][0], labels[0], outside, bars[0][2])
        # (1 | g) + (0 + x | g) is the long way to write (x || g).
        each = [[t for t in cut(r, r"\+|-\s*1") if t not in ("", "0", "1")] for r, _, _ in bars]
        ones = [not drops_intercept(random) for random, _, _ in bars]
        if any(len(t) + one > 1 and not b[2] for t, one, b in zip(each, ones, bars, strict=True)):
            raise InputError(
                "The coefficients are either all correlated or all uncorrelated. Write one bar: "
                f"(x + z | {labels[0]}) or (x + z || {labels[0]})."
            )
        random = " + ".join([str(int(any(ones))), *(term for terms in each for term in terms)])
        return cls(random, labels[0], outside, True)
