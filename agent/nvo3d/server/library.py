"""What the server implements: its capabilities, the YANG library (RFC 8525) and its own schemas."""

from __future__ import annotations

import hashlib
from dataclasses import replace
from functools import cached_property
from pathlib import Path

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import schema
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.schema import Module
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Tree
from nvo3d.server import messages
from nvo3d.settings import Settings

AGENT = "urn:nvo3:fabric:agent"
DATASTORE_ONLY = "urn:nvo3:fabric:capability:datastore-only:1.0"
MONITORING = "urn:ietf:params:xml:ns:yang:ietf-netconf-monitoring"
WITH_DEFAULTS = "urn:ietf:params:xml:ns:yang:ietf-netconf-with-defaults"

_PREFIX = "urn:ietf:params:netconf:capability:"
_OPTIONAL = {
    "candidate": ("1.0",),
    "writable-running": ("1.0",),
    "confirmed-commit": ("1.0", "1.1"),
    "validate": ("1.0", "1.1"),
    "rollback-on-error": ("1.0",),
    "with-defaults": ("1.0?basic-mode=explicit&also-supported=report-all,report-all-tagged,trim",),
}
_DEVIATIONS = "nvo3d-deviations"
_DEVIATED = ("ietf-bgp-l3vpn", "openconfig-network-instance")
_OWN_SCHEMAS = Path(__file__).resolve().parents[2] / "yang"


class Library:
    def __init__(self, settings: Settings, *, can_assess: bool = False) -> None:
        self._settings = settings
        modules = dict(schema.modules())
        features = tuple(name for name in _OPTIONAL if name != "with-defaults" and self.has(name))
        modules["ietf-netconf"] = replace(modules["ietf-netconf"], implemented=True, features=features)
        if self.has("with-defaults"):
            name = "ietf-netconf-with-defaults"
            modules[name] = Module(name, WITH_DEFAULTS, "ncwd", "2011-06-01", True, (), ())
        if not self.has("agent"):
            del modules["nvo3d"], modules["nvo3d-journal"], modules["nvo3d-summary"]
        elif settings.datastore_only:
            modules["nvo3d"] = replace(modules["nvo3d"], features=())
        if not (self.has("agent") and can_assess):
            del modules["nvo3d-impact"]
        self._modules = sorted(modules.values(), key=lambda module: module.name)
        self._id = hashlib.sha256(repr(self._modules).encode()).hexdigest()[:16]

    def has(self, capability: str) -> bool:
        return capability not in self._settings.without

    @property
    def datastores(self) -> tuple[str, ...]:
        return ("running", "candidate") if self.has("candidate") else ("running",)

    @cached_property
    def capabilities(self) -> tuple[str, ...]:
        revision = schema.modules()["ietf-yang-library"].revision
        return (
            messages.BASE_1_0,
            messages.BASE_1_1,
            *(f"{_PREFIX}{name}:{version}" for name in _OPTIONAL if self.has(name) for version in _OPTIONAL[name]),
            f"{_PREFIX}yang-library:1.0?revision={revision}&module-set-id={self._id}",
            *([DATASTORE_ONLY] if self._settings.datastore_only else []),
            # YANG 1.1 modules need only be in the library, but most clients look nowhere else than here.
            *(_capability(module) for module in self._modules if module.implemented),
        )

    @cached_property
    def state(self) -> Tree:
        implemented = {(one.name,): _entry(one) for one in self._modules if one.implemented}
        imported = {(one.name, one.revision): _entry(one) for one in self._modules if not one.implemented}
        return {
            "ietf-yang-library:yang-library": {
                "module-set": {("all",): {"name": "all", "module": implemented, "import-only-module": imported}},
                "schema": {("all",): {"name": "all", "module-set": ("all",)}},
                "datastore": {(name,): {"name": name, "schema": "all"} for name in self.datastores},
                "content-id": self._id,
            },
            "ietf-yang-library:modules-state": {
                "module-set-id": self._id,
                "module": {(one.name, one.revision): _legacy_entry(one) for one in self._modules},
            },
        }

    @cached_property
    def schemas(self) -> dict[str, tuple[str, str, Path]]:
        """The revision, namespace and file of each schema that get-schema serves. Published models are not shipped."""
        named = (
            (name, revision, module.namespace)
            for module in self._modules
            for name, revision in ((module.name, module.revision), *module.submodules)
        )
        return {
            name: (revision, namespace, file)
            for name, revision, namespace in named
            if (file := _OWN_SCHEMAS / f"{name}.yang").is_file()
        }


def _capability(module: Module) -> str:
    features = f"&features={','.join(module.features)}" if module.features else ""
    deviations = f"&deviations={_DEVIATIONS}" if module.name in _DEVIATED else ""
    return f"{module.namespace}?module={module.name}&revision={module.revision}{features}{deviations}"


def _entry(module: Module) -> Tree:
    entry: Tree = {"name": module.name, "revision": module.revision, "namespace": module.namespace}
    if module.implemented and module.features:
        entry["feature"] = module.features
    if module.name in _DEVIATED:
        entry["deviation"] = (_DEVIATIONS,)
    for name, revision in module.submodules:
        entry.setdefault("submodule", {})[name,] = {"name": name} | ({"revision": revision} if revision else {})
    return entry


def _legacy_entry(module: Module) -> Tree:
    """As RFC 7895 has it, where a submodule's revision is a key and may be empty."""
    entry = _entry(module) | {"conformance-type": "implement" if module.implemented else "import"}
    if module.submodules:
        entry["submodule"] = {key: {"name": key[0], "revision": key[1]} for key in module.submodules}
    if module.name in _DEVIATED:
        revision = schema.modules()[_DEVIATIONS].revision
        entry["deviation"] = {(_DEVIATIONS, revision): {"name": _DEVIATIONS, "revision": revision}}
    return entry
