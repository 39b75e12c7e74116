"""The ways in which y can be seen, when it is not seen exactly. One file holds each."""

from rc_core._responses._binary import Binary
from rc_core._responses._bracketed import Bracketed
from rc_core._responses._censored import Censored
from rc_core._responses._measured import Measured
from rc_core._responses._response import Request, Response

#: The public keyword that asks for each. `se` adds a known error to any, or stands alone.
BY_KEYWORD: dict[str, type[Response]] = {
    "censored": Censored,
    "upper": Bracketed,
    "special": Binary,
}

__all__ = ["BY_KEYWORD", "Measured", "Request", "Response"]
