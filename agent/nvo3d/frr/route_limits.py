"""Holds routing tables to their limits, which FRR cannot do itself.

The agent counts zebra's routes, and has zebra filter those over a limit. They stay in zebra's table, unused, so the
next look still finds them, and lets them in once there is room.
"""

from __future__ import annotations

import hashlib
import json
import logging
import time
from collections.abc import Iterator
from dataclasses import replace

from nvo3d.frr.render.frr_config import ip_word
from nvo3d.frr.render.route_maps import protocol_word
from nvo3d.frr.route_limit_filter import Ration, candidates, ration
from nvo3d.frr.session import Session
from nvo3d.plan.policy import Condition, Policy, PrefixSet, Term, in_turn
from nvo3d.plan.routing import BgpNeighbour, Item, RouteFilter, RouteLimit, Routing, Type5
from nvo3d.timing import Pacing

_log = logging.getLogger("nvo3d")

_MARKS = ("at the alarm threshold", "over the limit")
_COST_SHARE = 10  # a look is followed by a pause this many times as long

Holds = tuple[tuple[RouteLimit, Ration], ...]
"""The limits that are keeping routes out."""


class LimitWatch:
    def __init__(self) -> None:
        self._rations: dict[RouteLimit, Ration] = {}
        self._pacing = Pacing(time.monotonic)

    def holds(self, session: Session, routing: Routing) -> Holds:
        """As of the last look. A new limit is looked at now, so that neither a commit nor a restart opens a table."""
        limits = _limits(routing)
        for limit in limits:
            if limit not in self._rations and not session.absence("zebra"):
                self._rations[limit] = self._count(session, limit)
        found = ((limit, self._rations.get(limit, Ration())) for limit in limits)
        return tuple((limit, replace(one, offered=0)) for limit, one in found if one.ranges)

    def look(self, session: Session, routing: Routing) -> bool:
        """Count again, if it is time. Returns whether anything was counted."""
        limits = _limits(routing)
        if not self._pacing.due(_COST_SHARE) or (limits and session.absence("zebra")):
            return False
        with self._pacing.working():
            self._rations = {limit: self._count(session, limit) for limit in limits}
        return bool(limits)

    def _count(self, session: Session, limit: RouteLimit) -> Ration:
        command, zebra = f"show {ip_word(limit.family)} route vrf {limit.vrf or 'default'}", session.vty("zebra")
        found = Ration()
        if any(_passed(limit, _at_most(limit, zebra.show(f"{command} summary json").text))):
            found = ration(limit, list(candidates(zebra.show(command).text)))
        before = self._rations.get(limit, Ration()).offered
        for what, was, now in zip(_MARKS, _passed(limit, before), _passed(limit, found.offered), strict=True):
            if was != now:
                routes = f"{limit.source or 'its'} {limit.family} routes"
                verdict = what if now else f"no longer {what}"
                _log.warning("VRF %s: %s are %s (%s)", limit.vrf or "default", routes, verdict, limit.origin)
        return found


def _passed(limit: RouteLimit, count: int) -> tuple[bool, bool]:
    return limit.alarm is not None and count >= limit.alarm, limit.maximum is not None and count > limit.maximum


def _limits(routing: Routing) -> list[RouteLimit]:
    return [item for item in routing.items if isinstance(item, RouteLimit)]


def _at_most(limit: RouteLimit, summary: str) -> int:
    """A prefix is in the summary once for each protocol that has it."""
    try:
        rows = json.loads(summary).get("routes", ())
    except ValueError:  # the VRF is not there yet
        return 0
    word = protocol_word(limit.source, limit.family) if limit.source else ""
    return sum(row["rib"] for row in rows if row["type"].endswith(word))


def with_holds(routing: Routing, holds: Holds) -> Routing:
    """The plan, and the filters for the routes over its limits."""
    if not holds:
        return routing
    filters: list[Item] = []
    unsent: dict[tuple[str | None, str], Policy] = {}
    for limit, one in holds:
        # Named by its members, the list is never edited: zebra would wait 5 s before it acted on that.
        name = f"over-limit-{hashlib.sha256(repr(one.ranges).encode()).hexdigest()[:12]}"
        over = Condition("prefix", (PrefixSet(name, one.ranges),))
        policy = Policy("over-limit", (Term("reject", (over,)), Term("accept")))
        filters += [RouteFilter(limit.vrf, limit.family, kind, policy, origin=limit.origin) for kind in one.sources]
        if "bgp" in one.sources:
            unsent[limit.vrf, limit.family] = policy
    return Routing((*_without_announcing(routing, unsent), *filters))


def _without_announcing(routing: Routing, unsent: dict[tuple[str | None, str], Policy]) -> Iterator[Item]:
    """bgpd would pass on a route that zebra did not install, and so draw traffic that this node cannot forward."""

    def guarded(vrf: str | None, family: str, policy: Policy | None) -> Policy | None:
        return in_turn(unsent.get((vrf, family)), policy)

    for item in routing.items:
        if isinstance(item, Type5):
            yield replace(item, policy=guarded(item.vrf, item.family, item.policy))
        elif isinstance(item, BgpNeighbour):
            sent = (
                replace(one, export_policy=guarded(item.vrf, one.family, one.export_policy)) for one in item.families
            )
            yield replace(item, families=tuple(sent))
        else:
            yield item
