"""What the first job of a sliced deploy hands to the later ones, as one text. It holds no secret and no digest."""

from __future__ import annotations

import base64
import json
import lzma
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field
from typing import Any

from ..engine.survey import Change
from ..errors import RolloutError
from ..history import Label
from ..journal import Entry
from ..settings import Settings

_FORMAT = "ticket1-"


@dataclass(frozen=True)
class Ticket:
    label: Label
    plan_id: str
    hosts: Sequence[str]  # the nodes within the limit, and those that leave the fabric
    changes: Mapping[str, Change]
    entry: Entry
    judged_by: Mapping[str, bool]  # the settings that decided what the baseline holds
    baseline: Mapping[str, Any] = field(default_factory=dict, repr=False)  # the gate's memory
    repaired: Sequence[str] = ()
    unrepaired: Sequence[str] = ()

    def packed(self) -> str:
        content = {
            **vars(self),
            "label": str(self.label),
            "entry": asdict(self.entry),
            "changes": {node: (one.fingerprint, one.summary, list(one.touched)) for node, one in self.changes.items()},
        }
        # Nodes have nearly the same checks, and those of one can be longer than zlib looks back.
        return _FORMAT + base64.b64encode(lzma.compress(json.dumps(content).encode(), preset=1)).decode()

    @classmethod
    def unpacked(cls, text: str) -> Ticket:
        try:
            content = json.loads(lzma.decompress(base64.b64decode(text.removeprefix(_FORMAT), validate=True)))
            if label := Label.parse(content["label"]):
                changes = {node: _change(*one) for node, one in content["changes"].items()}
                return cls(**content | {"label": label, "changes": changes, "entry": Entry(**content["entry"])})
        except (ValueError, TypeError, KeyError, AttributeError, lzma.LZMAError):
            pass
        raise RolloutError(
            "fabric_rollout_ticket is damaged, or from another release of the collection; pass it on as the step "
            "begin published it"
        )


def judged_by(settings: Settings) -> dict[str, bool]:
    return {"fabric_health_gate": settings.health_gate, "fabric_probes": settings.probes}


def _change(fingerprint: str, summary: str, touched: Sequence[Sequence[object]]) -> Change:
    subjects = frozenset(map(tuple, touched))
    return Change(fingerprint, summary, "", subjects, confirmable=True, persists=True, unsaved=False)
