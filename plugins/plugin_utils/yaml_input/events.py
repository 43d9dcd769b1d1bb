"""The one pass over a YAML text: the parser's events, each with the key that it belongs to.

Events are several times faster than a full loader, and need no recursion.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import yaml

LOADER = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
_MERGE = "<<"


@dataclass(slots=True)
class _Mapping:
    marks: dict[str, Any] = field(default_factory=dict)  # where each key was first written
    key: str = ""
    awaits_key: bool = True


def events(text: str) -> Iterator[tuple[Any, str, Any]]:
    """Each event, the key whose value it starts, and for a duplicate key the mark of the first one."""
    above: list[_Mapping | None] = [None]
    anchors: dict[str | None, str] = {}
    for event in yaml.parse(text, Loader=LOADER):
        key, first = "", None
        if isinstance(event, yaml.CollectionEndEvent):
            above.pop()
        elif isinstance(event, yaml.NodeEvent):
            word = anchors.get(event.anchor) if isinstance(event, yaml.AliasEvent) else getattr(event, "value", None)
            if event.anchor and word is not None:
                anchors[event.anchor] = word
            if mapping := above[-1]:
                if not mapping.awaits_key:
                    key = mapping.key
                elif word is not None and word != _MERGE:
                    mapping.key, first = word, mapping.marks.get(word)
                    mapping.marks.setdefault(word, event.start_mark)
                mapping.awaits_key = not mapping.awaits_key
            if isinstance(event, yaml.CollectionStartEvent):
                above.append(_Mapping() if isinstance(event, yaml.MappingStartEvent) else None)
        yield event, key, first
