"""The key `netbox`, read: which objects belong to the fabric, and what this NetBox calls things."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from ..fabric.format import definition, netbox_keys
from ..fabric.format.faults import Findings
from ..fabric.format.kinds import Entry, keyword
from .api import Api, Row


@dataclass(frozen=True)
class Selection:
    keys: Entry
    roles: Mapping[str, str]  # ours, by NetBox's slug
    pods: tuple[str, ...]
    route_target_asn: int | None

    @property
    def site(self) -> str:
        return self.keys["site"]

    @property
    def vlan_group(self) -> str | None:
        return None if self.keys["vlan_group"] == netbox_keys.NONE else self.keys["vlan_group"] or self.site

    def field_name(self, field: str) -> str | None:
        name = self.keys["fields"][field]
        return None if name == netbox_keys.NONE else name

    def value(self, row: Row, field: str) -> Any:
        """A custom field's value, or None."""
        value = row["custom_fields"].get(self.field_name(field))
        if isinstance(value, list):
            return ", ".join(str(_plain(one)) for one in value) or None
        return None if value == "" else _plain(value)

    def vrf(self, vlan: Row) -> Row | None:
        """The VRF that a VLAN's field names, if it is a field of that kind."""
        value = vlan["custom_fields"].get(self.field_name("vrf"))
        return value if isinstance(value, dict) and "/ipam/vrfs/" in value.get("url", "") else None

    def usual_target(self, vni: Any) -> str:
        return f"{self.route_target_asn}:{vni}"

    def connect(self, directory: Path, findings: Findings) -> Api:
        ca_file = self.keys["ca_file"]
        api = Api(self.keys["timeout"], directory / Path(ca_file).expanduser() if ca_file else None)
        if api.in_clear:
            findings.warn("netbox", "NETBOX_API is not https, so others can read the token and alter the fabric")
        return api


def _plain(value: Any) -> Any:
    """What a selection, an ASN, an address or another object stands for."""
    if not isinstance(value, dict):
        return value
    if "address" in value:
        return value["address"].partition("/")[0]
    return value.get("value", value.get("asn", value.get("display")))


def spelt(entry: Mapping[Any, Any]) -> dict[str, Any]:
    """An entry with the keys as the format spells them, and without those that have no value."""
    return {keyword(key): value for key, value in entry.items() if value is not None}


def read(document: Mapping[str, Any], findings: Findings) -> Selection:
    def part(key: str, findings: Findings) -> Any:
        return definition.FABRIC.by_name[key].kind.read(document.get(key, {}), key, findings)

    keys = part("netbox", findings)
    if keys is not None and "site" not in keys.given:
        findings.fault("netbox.site", "is missing (the slug of a site)")
    findings.raise_faults()
    named = {role: slugs for role, slugs in keys["roles"].items() if slugs is not None}
    roles = {slug: role for role in keys["roles"] if role not in named for slug in netbox_keys.usual_slugs(role)}
    for role, slugs in named.items():
        for slug in slugs:
            if slug != netbox_keys.NONE and findings.claim("role slug", slug, role, keys["roles"].at(role)):
                roles[slug] = role
    findings.raise_faults()
    # The faults of these two are reported with the rest of the fabric's.
    overlay, pods = part("overlay", Findings()), part("pods", Findings())
    return Selection(keys, roles, tuple(pod["name"] for pod in pods or ()), overlay and overlay["route_target_asn"])
