"""How hosts find their router: VRRP groups and IPv6 router advertisements."""

from __future__ import annotations

import ipaddress
from collections.abc import Iterator

from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path, Tree, entries, get
from nvo3d.models.parts import VirtualRouter
from nvo3d.models.plan_builder import PlanBuilder
from nvo3d.plan.routing import AdvertisedPrefix, RouterAdvertisement, Vrrp

_VALID, _PREFERRED = 2_592_000, 604_800  # RFC 4861, 6.2.1


def virtual_routers(builder: PlanBuilder, _version: int, settings: Tree, path: Path) -> Iterator[VirtualRouter]:
    for address in entries(settings, "addresses/address"):
        for group in entries(address, "vrrp/vrrp-group"):
            number, config = group["virtual-router-id"], group["config"]
            origin = path.child("addresses/address", address["ip"]).child("vrrp/vrrp-group", number)
            subnet = ipaddress.ip_network((address["ip"], address["config"].get("prefix-length", 32)), strict=False)
            virtual = config.get("virtual-address", ())
            if not virtual:
                builder.refuse(origin, "the group needs a virtual-address")
                continue
            for one in virtual:
                if ipaddress.ip_address(one) not in subnet or one == address["ip"]:
                    builder.refuse(origin.child("config/virtual-address"), f"{one} is not another address in {subnet}")
            if link_local := config.get("virtual-link-local"):
                if not link_local.startswith("fe80:"):
                    builder.refuse(origin.child("config/virtual-link-local"), f"{link_local} is not link-local")
                virtual = (link_local, *virtual)
            interval = 10 * config.get("advertisement-interval", 100)
            priority, preempt = config.get("priority", 100), config.get("preempt", True)
            vrrp = Vrrp("", number, virtual, priority, interval, preempt, origin=origin)
            yield VirtualRouter(vrrp, config.get("accept-mode", False))


def advertisement(builder: PlanBuilder, content: Tree, path: Path) -> RouterAdvertisement | None:
    settings = get(content, "ipv6/router-advertisement")
    config = get(settings, "config", {})
    if not settings or not get(content, "ipv6/config/enabled", True):
        return None
    if config.get("suppress") or not config.get("enable", True):
        return None
    origin = path.child("ipv6/router-advertisement")
    return RouterAdvertisement(
        "",
        tuple(_prefix(builder, entry, origin) for entry in entries(settings, "prefixes/prefix")),
        config.get("interval"),
        config.get("lifetime"),
        config.get("managed", False),
        config.get("other-config", False),
        origin=origin,
    )


def _prefix(builder: PlanBuilder, entry: Tree, path: Path) -> AdvertisedPrefix:
    config, lifetimes = entry["config"], None
    if config.keys() & {"valid-lifetime", "preferred-lifetime"}:
        valid = config.get("valid-lifetime", _VALID)
        lifetimes = valid, config.get("preferred-lifetime", min(valid, _PREFERRED))
        if lifetimes[1] > valid:
            builder.refuse(path.child("prefixes/prefix", entry["prefix"]), "preferred-lifetime is above valid-lifetime")
    autonomous = not config.get("disable-autoconfiguration")
    return AdvertisedPrefix(entry["prefix"], autonomous, config.get("enable-onlink", True), lifetimes)
