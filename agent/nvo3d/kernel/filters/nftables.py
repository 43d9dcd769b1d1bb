"""The agent's nftables tables. `nft` loads them, each change as one transaction; netlink reads them."""

from __future__ import annotations

import errno
import hashlib
import struct
from collections.abc import Iterable, Mapping
from functools import cached_property

from nvo3d.kernel import netlink, programs
from nvo3d.kernel.corrections import Corrections
from nvo3d.kernel.filters.nft_rules import Table
from nvo3d.kernel.ledger import HOST, Ledger
from nvo3d.kernel.netlink import Netlink

TABLE = "nvo3d"

_FAMILIES = {"bridge": 7, "inet": 1}
_HOOKS = ("prerouting", "input", "forward", "output", "postrouting")
_GET_TABLE, _GET_CHAIN, _GET_RULE, _GET_SET, _GET_OBJECT, _RESET_OBJECT = (0xA00 | n for n in (1, 4, 7, 10, 19, 21))
_HEADER = 4
# Attributes, from linux/netfilter/nf_tables.h. Each kind of message has the table's name in the first.
_NFTA_TABLE, _NFTA_CHAIN_NAME, _NFTA_SET_NAME = 1, 3, 2
_NFTA_OBJ_NAME, _NFTA_OBJ_TYPE, _NFTA_OBJ_DATA = 2, 3, 4
_NFTA_COUNTER_BYTES, _NFTA_COUNTER_PACKETS = 1, 2
_COUNTER = netlink.be32(1)
_NO_SUCH_TABLE = (errno.ENOENT, errno.EPROTONOSUPPORT, errno.EINVAL, errno.EOPNOTSUPP)


class Nftables:
    """Other tables are never read or written."""

    def __init__(self, ledger: Ledger) -> None:
        self._ledger = ledger

    @cached_property
    def _kernel(self) -> Netlink:
        return Netlink(netlink.NETFILTER)

    def close(self) -> None:
        if "_kernel" in vars(self):
            self._kernel.close()

    @cached_property
    def has_inet(self) -> bool:
        """Some kernels, Debian's User-Mode Linux among them, have the bridge family alone."""
        try:
            probe = f"table inet {TABLE} {{ chain probe {{ type filter hook input priority 0; }}; }}\n"
            programs.run("nft", "nftables", "--check", "--file", "-", script=probe)
        except OSError:
            return False
        return True

    def converge(self, tables: Mapping[str, Table], corrections: Corrections, *, verify: bool) -> None:
        """Without `verify`, a table whose rules are those last loaded is taken to be intact."""
        for family, table in tables.items():
            text = _definition(family, table)
            digest = hashlib.sha256(text.encode()).hexdigest() if text else None
            loaded, fingerprint = self._ledger.read(HOST, "nftables").get(family, (None, None))
            if digest != loaded or (verify and fingerprint != self._fingerprint(family)):
                detail = "does not hold the configured rules"
                subject = f"nftables table {family} {TABLE}"
                corrections.correct(subject, detail, table.origin, self._load, family, table, text, digest)

    def _load(self, family: str, table: Table, text: str, digest: str | None) -> None:
        self._ledger.strike(HOST, "nftables", family)
        self._ledger.note(HOST, "nftables", family, ["loading", None])
        place = f"{family} {TABLE}"
        if not self._exists(family):
            script = text
        elif not text:
            script = f"delete table {place}\n"
        else:  # the table itself stays, so that its counters and learnt MACs do
            sets = {name for name in self._names(_GET_SET, family, _NFTA_SET_NAME) if not name.startswith("__")}
            lines = [f"add table {place}", f"flush table {place}"]
            lines += [f"delete chain {place} {name}" for name in self._names(_GET_CHAIN, family, _NFTA_CHAIN_NAME)]
            lines += [f"delete set {place} {name}" for name in sets - table.sets.keys()]
            lines += [f"delete counter {place} {name}" for name in self.counters(family).keys() - set(table.counters)]
            script = "\n".join([*lines, text])
        if script:
            programs.run("nft", "nftables", "--file", "-", script=script)
        self._ledger.strike(HOST, "nftables", family)
        if text:
            self._ledger.note(HOST, "nftables", family, [digest, self._fingerprint(family)])

    def counters(self, family: str) -> dict[str, tuple[int, int]]:
        """Packets and bytes, by name."""
        found = {}
        for counter in self._dump(_GET_OBJECT, family):
            if counter[_NFTA_OBJ_TYPE] == _COUNTER:
                values = netlink.unpack(counter[_NFTA_OBJ_DATA])
                packets, octets = values[_NFTA_COUNTER_PACKETS], values[_NFTA_COUNTER_BYTES]
                found[netlink.text(counter[_NFTA_OBJ_NAME])] = int.from_bytes(packets), int.from_bytes(octets)
        return found

    def reset(self, family: str, names: Iterable[str]) -> None:
        for name in names:
            counter = {_NFTA_OBJ_NAME: netlink.string(name), _NFTA_OBJ_TYPE: _COUNTER}
            self._kernel.get(_RESET_OBJECT, _request(family, counter))

    def _exists(self, family: str) -> bool:
        return self._table(family) is not None

    def _table(self, family: str) -> bytes | None:
        try:
            return self._kernel.get(_GET_TABLE, _request(family, {}))[_HEADER:]
        except OSError as error:
            if error.errno not in _NO_SUCH_TABLE:
                raise
            return None

    def _dump(self, kind: int, family: str) -> list[dict[int, bytes]]:
        if not self._exists(family):
            return []
        found = (netlink.unpack(body, _HEADER) for body in self._kernel.dump(kind, _request(family, {})))
        return [item for item in found if netlink.text(item[_NFTA_TABLE]) == TABLE]

    def _names(self, kind: int, family: str, attribute: int) -> list[str]:
        return [netlink.text(item[attribute]) for item in self._dump(kind, family)]

    def _fingerprint(self, family: str) -> str | None:
        """Changes with any edit of the table, its chains or its rules, and not with traffic."""
        table = self._table(family)
        if table is None:
            return None
        items = [*self._dump(_GET_CHAIN, family), *self._dump(_GET_RULE, family)]
        return hashlib.sha256(table + b"".join(map(netlink.pack, items))).hexdigest()


def _request(family: str, attributes: Mapping[int, bytes]) -> bytes:
    return struct.pack("=BBH", _FAMILIES[family], 0, 0) + netlink.pack(
        {_NFTA_TABLE: netlink.string(TABLE), **attributes}
    )


def _definition(family: str, table: Table) -> str:
    if not table.chains:
        return ""
    lines = [f"table {family} {TABLE} {{"]
    lines += [f"counter {name} {{ }}" for name in sorted(table.counters)]
    lines += [f"set {name} {{ {body} }}" for name, body in sorted(table.sets.items())]
    for name, rules in sorted(table.chains.items()):
        hook = [f"type filter hook {name} priority -10;"] if name in _HOOKS else []
        lines += [f"chain {name} {{", *hook, *rules, "}"]
    return "\n".join([*lines, "}\n"])
