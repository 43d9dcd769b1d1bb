"""What a server says in its hello."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from urllib.parse import parse_qs

AGENT = "urn:nvo3:fabric:agent"
_STANDARD = "urn:ietf:params:netconf:capability:"
_OF_THE_DRAFTS = "urn:ietf:params:xml:ns:netconf:capability:"  # all that older Junos says
_DATASTORE_ONLY = "urn:nvo3:fabric:capability:datastore-only:"


@dataclass(frozen=True)
class Capabilities:
    """The protocol features, such as `candidate` or `validate:1.1`, and the modules named in the hello.

    A module's own features count too, as `module:feature`.
    """

    features: frozenset[str]
    modules: frozenset[str]
    datastore_only: bool = False

    @classmethod
    def from_hello(cls, uris: Iterable[str]) -> Capabilities:
        features: set[str] = set()
        modules: set[str] = set()
        datastore_only = False
        for uri in uris:
            name, _mark, query = uri.strip().replace(_OF_THE_DRAFTS, _STANDARD).partition("?")
            if name.startswith(_STANDARD):
                feature = name.removeprefix(_STANDARD)
                features |= {feature, feature.partition(":")[0]}
            elif name == "urn:ietf:params:netconf:base:1.1":
                features.add("base:1.1")
            datastore_only |= name.startswith(_DATASTORE_ONLY)
            parameters = parse_qs(query.replace("&amp;", "&"))
            for module in parameters.get("module", ()):
                modules.add(module)
                features |= {f"{module}:{one}" for named in parameters.get("features", ()) for one in named.split(",")}
        return cls(frozenset(features), frozenset(modules), datastore_only)

    def __contains__(self, feature: str) -> bool:
        return feature in self.features

    @property
    def is_agent(self) -> bool:
        """Whether the server is nvo3d, with its digests, revisions and drift."""
        return "nvo3d" in self.modules

    @property
    def is_sysrepo(self) -> bool:
        """Whether the server keeps its data in sysrepo, as netopeer2 does. This module of it is always in the hello."""
        return "sysrepo-plugind" in self.modules

    @property
    def has_startup(self) -> bool:
        """Whether a restart loses what was not saved. IOS XE does not say so, and saves with an RPC of cisco-ia."""
        return "startup" in self or "cisco-ia" in self.modules

    @property
    def can_test(self) -> bool:
        """Whether edit-config takes test-only. netconfd does even where it offers only the first validate."""
        return "validate:1.1" in self or ("validate" in self and "yuma-ncx" in self.modules)

    @property
    def can_confirm(self) -> bool:
        """Whether the server undoes an unconfirmed commit by itself."""
        return "candidate" in self and "confirmed-commit" in self

    @property
    def can_persist(self) -> bool:
        """Whether a confirmed commit can outlive its session."""
        return "candidate" in self and "confirmed-commit:1.1" in self
