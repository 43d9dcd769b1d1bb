"""Route distinguishers and route targets, from each model's spelling to FRR's."""

from __future__ import annotations

import re
from collections.abc import Iterable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.plan_builder import PlanBuilder

_PAIR = re.compile(r"(?:route-target:|[012]:(?=.*:))?([0-9]+|[0-9]+(?:\.[0-9]+){3}):([0-9]+)")
_AUTOMATIC = ("AUTO", "auto-assigned")


def pair(builder: PlanBuilder, text: str | None, path: Path) -> str | None:
    """`ADMINISTRATOR:NUMBER`, or None where FRR is to choose."""
    if text is None or text in _AUTOMATIC:
        return None
    found = _PAIR.fullmatch(text)
    if found is None or not _fits(found[1], int(found[2])):
        builder.refuse(
            path,
            f"{text} is no route target or RD; write a 2-byte AS with a 4-byte number, "
            "or an IPv4 address or 4-byte AS with a number up to 65535",
        )
        return None
    if text.startswith("2:") and text.count(":") == 2 and int(found[1]) < 2**16:
        builder.unsupported(path, f"FRR sends an AS below 65536 as type 0; write 0:{found[1]}:{found[2]}")
    return f"{found[1]}:{found[2]}"


def pairs(builder: PlanBuilder, texts: Iterable[str], path: Path) -> tuple[str, ...]:
    """Route targets; none where FRR is to choose."""
    given = tuple(texts)
    if "AUTO" in given and len(given) > 1:
        builder.unsupported(path, "FRR uses either its automatic route target or the ones given; write them all out")
    return tuple(sorted({target for text in given if (target := pair(builder, text, path))}))


def _fits(administrator: str, number: int) -> bool:
    if "." in administrator:
        return number < 2**16 and all(int(octet) < 256 for octet in administrator.split("."))
    return int(administrator) < 2**32 and number < (2**32 if int(administrator) < 2**16 else 2**16)
