"""Key chains, as FRR shows them. The daemons change keys by themselves, so a rollover does not need the agent."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from datetime import datetime
from itertools import pairwise

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.frr.lines import KEY_TIME
from nvo3d.frr.render.frr_config import Sheet
from nvo3d.frr.render.route_maps import name_of
from nvo3d.plan.key_chains import KeyChain, Lifetime, TimedKey

_HMACS = dict.fromkeys(("hmac-sha-1", "hmac-sha-256", "hmac-sha-384", "hmac-sha-512"), 80)
# By daemon: the highest key id, and the longest secret of each algorithm.
_LIMITS: dict[str, tuple[int, Mapping[str, int]]] = {
    "ospfd": (255, {"md5": 16, **_HMACS}),
    "ospf6d": (65535, {"md5": 80, **_HMACS}),
    "ripd": (255, {"md5": 16, "clear": 16}),
}
_LONG_AGO = 947_000_000  # January 2000. FRR takes dates from 1993 to 2035
_LAST_START = 2_082_672_000  # the last day of 2035
_LONGEST = 2**31 - 2
_NEVER = Lifetime(_LONG_AGO, _LONG_AGO + 1)


def key_chain(sheet: Sheet, daemon: str, chain: KeyChain, origin: Path | None) -> str:
    """Define the chain for a daemon, and return its name."""
    if not sheet.dialect.has_key_chains:
        reason = "several keys, a key's lifetime, and HMAC-SHA in OSPFv2 need FRR 10.1 or later"
        sheet.unsupported(origin, reason)
    name, (highest, secrets) = name_of(chain.name, chain.name), _LIMITS[daemon]
    header, turns = f"key chain {name}", dict(_turns(sheet, chain))
    sheet.write(daemon, (), origin, header)
    for key in chain.keys:
        sheet.within(key.origin, "a key id", key.number, 0, highest)
        if key.algorithm not in secrets:
            sheet.unsupported(key.origin, f"FRR's {daemon} takes a chain's keys with {', '.join(secrets)} only")
            continue
        sheet.write(daemon, (header,), key.origin, f"key {key.number}")
        sheet.write(
            daemon,
            (header, f"key {key.number}"),
            key.origin,
            # The lifetimes are first, or a new key would be sent at once.
            f"send-lifetime {_lifetime(sheet, turns.get(key.number, _NEVER), key)}",
            f"accept-lifetime {_lifetime(sheet, key.accept, key)}",
            daemon != "ripd" and f"cryptographic-algorithm {key.algorithm}",
            f"key-string {sheet.secret(key.secret, key.origin, secrets[key.algorithm])}",
        )
    return name


def _turns(sheet: Sheet, chain: KeyChain) -> Iterator[tuple[int, Lifetime]]:
    """When each key is sent. FRR takes the lowest id that it may, so a key's time ends where the next one's starts."""
    by_start = {key.send.start: key for key in reversed(chain.keys)}
    keys = [by_start[start] for start in sorted(by_start)]
    for key, following in pairwise(keys):
        if key.send.end is not None and key.send.end + 1 < following.send.start:
            sheet.refuse(following.origin, f"no key is sent between the end of key {key.number} and this one's start")
        yield key.number, Lifetime(key.send.start, following.send.start)
    last = keys[-1]
    for key in chain.keys:
        if last.send.end is not None and (key.send.end is None or key.send.end > last.send.end):
            reason = f"FRR cannot go back to this key when key {last.number} ends; end it no later than that one"
            sheet.unsupported(key.origin, reason)
    yield last.number, last.send


def _lifetime(sheet: Sheet, lifetime: Lifetime, key: TimedKey) -> str:
    start = min(max(lifetime.start, _LONG_AGO), _LAST_START)
    local = datetime.fromtimestamp(start)
    if lifetime.start > _LAST_START:
        sheet.unsupported(key.origin, "FRR takes no lifetime that starts after 2035")
    elif local.fold:
        sheet.unsupported(
            key.origin, "FRR takes local times, and this one is in the hour that the host's clock repeats"
        )
    lasts = None if lifetime.end is None else max(lifetime.end - start, 1)
    shown = local.strftime(KEY_TIME.replace("%d", "%-d"))
    return f"{shown} {'infinite' if lasts is None or lasts > _LONGEST else f'duration {lasts}'}"
