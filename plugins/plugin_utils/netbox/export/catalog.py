"""What a fabric's objects refer to in NetBox: the site, custom fields, roles, tags and route targets."""

from __future__ import annotations

import re
import zlib
from collections.abc import Iterable
from functools import cached_property
from typing import Any

from ...fabric.format.netbox_keys import FIELDS
from ..api import NetBoxError, Row
from ..origins import Remarks
from ..selection import Selection
from ..snapshot import FIELDS_OF, SITES, choice
from .changes import CUSTOM_FIELDS, Changes, Wanted
from .entries import FileEntry

MODELS = {"devices": "dcim.device", "interfaces": "dcim.interface", "vrfs": "ipam.vrf", "vlans": "ipam.vlan"}
TYPES = dict.fromkeys(("gateway", "route_reflector", "drained"), "boolean") | {
    "bond_name": "text",
    "dhcp_relay": "text",
    "vrf": "object",
}


def slug_for(name: str, taken: Iterable[str] = ()) -> str:
    plain = re.sub("[^a-z0-9_]+", "-", name.lower())[:90]
    return plain if plain == name and plain not in taken else f"{plain}-{zlib.crc32(name.encode()):08x}"


class Catalog:
    def __init__(self, changes: Changes, selection: Selection) -> None:
        self.changes, self.api, self.selection = changes, changes.api, selection
        self.remarks = Remarks(self.api)
        self._shared: dict[tuple[str, str], Wanted] = {}
        self._fields = self._custom_fields()
        self.site = self.by_slug(SITES, selection.site)

    def first(self, endpoint: str, key: str, value: str, **filters: Any) -> Row | None:
        return next((row for row in self.api.rows(endpoint, key, **{key: value}, **filters) if row[key] == value), None)

    def by_slug(self, endpoint: str, slug: str, **initial: Any) -> Wanted:
        if (endpoint, slug) not in self._shared:
            found = self.first(endpoint, "slug", slug)
            self._shared[endpoint, slug] = self.changes.want(
                endpoint, slug, found, {"name": slug, "slug": slug} | initial
            )
        return self._shared[endpoint, slug]

    def by_name(self, endpoint: str, name: str, **initial: Any) -> Wanted:
        if (endpoint, name) not in self._shared:
            found = self.first(endpoint, "name", name)
            self._shared[endpoint, name] = self.changes.want(endpoint, name, found, {"name": name} | initial)
        return self._shared[endpoint, name]

    def tag(self, name: str) -> Wanted:
        return self.by_name("extras/tags", name, slug=slug_for(name, self._tag_slugs))

    @cached_property
    def _tag_slugs(self) -> set[str]:
        return {row["slug"] for row in self.api.rows("extras/tags", "slug", id__gt=0)}

    def target(self, name: str) -> Wanted:
        return self.by_name("ipam/route-targets", name)

    def _custom_fields(self) -> dict[str, str]:
        """Make the fields that are missing. Return the name of each that can hold our values."""
        names = {field: name for field in FIELDS.by_name if (name := self.selection.field_name(field))}
        there = {
            row["name"]: row for row in self.api.rows(CUSTOM_FIELDS, "name type object_types", name=names.values())
        }
        usable = {}
        for kind, fields in FIELDS_OF.items():
            for field in filter(names.get, fields):
                name, value_type = names[field], TYPES.get(field, "integer")
                if name in there and choice(there[name], "type") != value_type:
                    continue
                initial = {"name": name, "type": value_type, "group_name": "Fabric", "filter_logic": "exact"}
                initial["description"] = FIELDS.by_name[field].doc.partition(": ")[2] or FIELDS.by_name[field].doc
                if value_type == "object":
                    initial["related_object_type"] = "ipam.vrf"
                self.changes.want(CUSTOM_FIELDS, name, there.get(name), initial, object_types=[MODELS[kind]])
                usable[field] = name
        return usable

    def needed(self, **values: Any) -> dict[str, Any]:
        """Values under the names of their custom fields."""
        given = {field: value for field, value in values.items() if value is not None}
        for field in given.keys() - self._fields.keys():
            value_type = TYPES.get(field, "integer")
            raise NetBoxError(
                f"netbox.fields.{field} must name a custom field that is new, or of the type {value_type}"
            )
        return {self._fields[field]: value for field, value in given.items()}

    def taken(self, entry: FileEntry, *keys: str) -> dict[str, Any]:
        """Those of the entry's keys that have a custom field of their name. The others stay in the file."""
        values = {key: entry.take(key) for key in keys if key in self._fields}
        return self.needed(**{key: ", ".join(one) if isinstance(one, list) else one for key, one in values.items()})
