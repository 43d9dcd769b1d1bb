"""Route distinguishers and route targets, from each model's spelling to FRR's."""

from __future__ import annotations

from collections.abc import Iterable

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import route_targets
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.models.plan_builder import PlanBuilder

_AUTOMATIC = ("AUTO", "auto-assigned")


def pair(builder: PlanBuilder, text: str | None, path: Path) -> str | None:
    """`ADMINISTRATOR:NUMBER`, or None where FRR is to choose."""
    if text is None or text in _AUTOMATIC:
        return None
    target = route_targets.parse(text.removeprefix("route-target:"))
    if target is None or not target.fits:
        builder.refuse(
            path,
            f"{text} is no route target or RD; write a 2-byte AS with a 4-byte number, "
            "or an IPv4 address or 4-byte AS with a number up to 65535",
        )
        return None
    if (target.written_type, target.type) == (2, 0):
        builder.unsupported(path, f"FRR sends an AS below 65536 as type 0; write 0:{target}")
    return str(target)


def pairs(builder: PlanBuilder, texts: Iterable[str], path: Path) -> tuple[str, ...]:
    """Route targets; none where FRR is to choose."""
    given = tuple(texts)
    if "AUTO" in given and len(given) > 1:
        builder.unsupported(path, "FRR uses either its automatic route target or the ones given; write them all out")
    return tuple(sorted({target for text in given if (target := pair(builder, text, path))}))
