"""The agent's traffic-control filters. `tc` writes them in one batch; netlink reads and deletes them."""

from __future__ import annotations

import errno
import hashlib
import re
import struct
from collections.abc import Collection, Iterable
from dataclasses import replace

from nvo3d.kernel import netlink, programs
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.filters.tc_rules import Filter
from nvo3d.kernel.ledger import Ledger
from nvo3d.kernel.netlink import Netlink, number, unpack
from nvo3d.kernel.netlink import rtnetlink as rt

_NEW_QDISC, _DELETE_QDISC, _DELETE_FILTER, _GET_FILTER = 36, 37, 45, 46
_MESSAGE = struct.Struct("=BxxxiIII")
_CLSACT_HANDLE, _CLSACT = 0xFFFF0000, 0xFFFFFFF1
_PARENTS = {"ingress": 0xFFFFFFF2, "egress": 0xFFFFFFF3}
_KIND, _OPTIONS, _CHAIN = 1, 2, 11
_U32_ACTIONS, _ACTION_STATISTICS = 7, 4


def _key(one: Filter) -> str:
    return f"{one.direction} {one.chain} {one.priority}"


def _digest(one: Filter) -> str:
    return hashlib.sha256(f"{one.tally} {one.text}{one.target or ''}".encode()).hexdigest()[:16]


class TrafficControl:
    """Each filter has a priority to itself, so that one can change while the others go on working and counting."""

    def __init__(self, kernel: Netlink, ledger: Ledger) -> None:
        self._kernel = kernel
        self._ledger = ledger

    def converge(
        self, filters: Iterable[Filter], observed: rt.Observed, corrections: Corrections, verify: Collection[str] | None
    ) -> None:
        """On links outside `verify`, filters that are recorded are taken to be there. None verifies all."""
        wanted: dict[str, dict[str, Filter]] = {}
        for one in filters:
            # A filter does not find its target again once that has been made anew, so the digest must tell.
            exact = replace(one, target=f"{one.target} {observed.index(one.target)}") if one.target else one
            wanted.setdefault(one.link, {})[_key(one)] = exact
        for name in self._ledger.holders("tc") + self._ledger.holders("qdisc"):
            wanted.setdefault(name, {})
        missing: list[Filter] = []
        for name, keyed in wanted.items():
            unchanged = self._ledger.read(name, "tc") == {key: _digest(one) for key, one in keyed.items()}
            if not (keyed and unchanged and verify is not None and name not in verify) and (
                live := observed.link(name)
            ):
                missing += self._prune(live, keyed, corrections)
        if corrections.auditing:
            for one in {(one.link, one.direction): one for one in missing}.values():
                corrections.correct(f"link {one.link}", f"lacks {one.direction} filters", one.origin, self._add)
        elif missing:
            self._add(missing, observed, corrections)

    def _prune(self, live: rt.KernelLink, wanted: dict[str, Filter], corrections: Corrections) -> list[Filter]:
        """Delete the filters that are not wanted as they are, and return those to be added."""
        name, present = live.name, self._read(live.index)
        kept = set()
        for key, digest in list(self._ledger.read(name, "tc").items()):
            if key in present and key in wanted and digest == _digest(wanted[key]):
                kept.add(key)
                continue
            detail = f"has an unwanted {key.split()[0]} filter"
            gone = key not in present or corrections.correct(
                f"link {name}", detail, None, self._delete, live.index, key
            )
            if gone and not corrections.auditing:
                self._ledger.strike(name, "tc", key)
                present.pop(key, None)
        if not wanted and self._ledger.read(name, "qdisc") and not corrections.auditing:
            if not present:  # else someone has added filters of their own
                corrections.correct(
                    f"link {name}", "has an unwanted qdisc", None, self._qdisc, _DELETE_QDISC, live.index
                )
            self._ledger.strike(name, "qdisc", "clsact")
        for key in wanted.keys() & present.keys() - self._ledger.read(name, "tc").keys():
            detail = f"has someone else's filter at priority {wanted[key].priority}"
            corrections.fail(f"link {name}", detail, wanted[key].origin)
            kept.add(key)
        return [one for key, one in wanted.items() if key not in kept]

    def _add(self, filters: list[Filter], observed: rt.Observed, corrections: Corrections) -> None:
        lines = [
            f"filter add dev {one.link} {one.direction} chain {one.chain} prio {one.priority} {one.text}\n"
            for one in filters
        ]
        culprit = filters[0]
        try:
            for culprit in {one.link: one for one in filters}.values():
                self._attach(culprit.link, observed.index(culprit.link))
            for one in filters:
                self._ledger.note(one.link, "tc", _key(one), _digest(one))
            programs.run("tc", "iproute2", "-force", "-batch", "-", script="".join(lines))
        except OSError as error:
            if failed := re.search(r"Command failed -:(\d+)", error.strerror or ""):
                culprit = filters[int(failed[1]) - 1]
            detail = f"lacks {culprit.direction} filters, and Linux refuses the change: {error.strerror}"
            corrections.fail(f"link {culprit.link}", detail, culprit.origin)

    def _attach(self, name: str, index: int) -> None:
        was_ours = bool(self._ledger.read(name, "qdisc"))
        self._ledger.note(name, "qdisc", "clsact")
        if not self._qdisc(_NEW_QDISC, index) and not was_ours:
            self._ledger.strike(name, "qdisc", "clsact")

    def _qdisc(self, kind: int, index: int) -> bool:
        """Add or delete the hook for filters. Returns False if there was nothing to do."""
        body = _MESSAGE.pack(0, index, _CLSACT_HANDLE, _CLSACT, 0) + netlink.attribute(_KIND, netlink.string("clsact"))
        try:
            self._kernel.change(kind, body, netlink.CREATE | netlink.EXCLUSIVE if kind == _NEW_QDISC else 0)
        except OSError as error:
            if error.errno not in ((errno.EEXIST,) if kind == _NEW_QDISC else (errno.ENOENT, errno.EINVAL)):
                raise
            return False
        return True

    def _delete(self, index: int, key: str) -> None:
        direction, chain, priority = key.split()
        body = _MESSAGE.pack(0, index, 0, _PARENTS[direction], int(priority) << 16)
        self._kernel.change(_DELETE_FILTER, body + netlink.attribute(_CHAIN, netlink.u32(int(chain))))

    def _read(self, index: int) -> dict[str, bytes]:
        """The options of each filter on a link."""
        found: dict[str, bytes] = {}
        for direction, parent in _PARENTS.items():
            for message in self._kernel.dump(_GET_FILTER, _MESSAGE.pack(0, index, 0, parent, 0)):
                attributes = unpack(message, _MESSAGE.size)
                priority = _MESSAGE.unpack_from(message)[4] >> 16
                key = f"{direction} {number(attributes.get(_CHAIN, b''))} {priority}"
                found[key] = max(found.get(key, b""), attributes.get(_OPTIONS, b""), key=len)
        return found

    def counters(self, filters: Iterable[Filter]) -> dict[str, tuple[int, int]]:
        """Packets and bytes by tally, summed over the links."""
        totals: dict[str, tuple[int, int]] = {}
        options: dict[str, dict[str, bytes]] = {}
        for one in filters:
            if not one.tally:
                continue
            if one.link not in options:
                live = rt.read_link(self._kernel, one.link)
                options[one.link] = self._read(live.index) if live else {}
            value = options[one.link].get(_key(one), b"")
            for step in (_U32_ACTIONS, 1, _ACTION_STATISTICS, 1):
                value = unpack(value).get(step, b"")
            octets, packets = struct.unpack_from("=QI", value.ljust(12, b"\0"))
            before = totals.get(one.tally, (0, 0))
            totals[one.tally] = before[0] + packets, before[1] + octets
        return totals

    def reset(self, filters: Iterable[Filter], corrections: Corrections) -> None:
        """Filters count from the time that they are added, so add them again."""
        observed, again = rt.Observed(self._kernel, everything=False), []
        for one in filters:
            if live := observed.link(one.link):
                if _key(one) in self._read(live.index):
                    self._delete(live.index, _key(one))
                again.append(one)
        if again:
            self._add(again, observed, corrections)
