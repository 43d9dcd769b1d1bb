"""The habits of other people's servers, for stand-ins. docs/servers.md has the source of each."""

import re

from lxml import etree

from ansible_collections.nvo3.fabric.plugins.module_utils.yang import edits, schema, xml_codec, xpath
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.errors import Fault, YangError
from ansible_collections.nvo3.fabric.plugins.module_utils.yang.tree import Path
from nvo3d.server import filters, messages
from nvo3d.server.library import MONITORING, WITH_DEFAULTS
from nvo3d.server.messages import NETCONF, OK, refusal
from support.harness.stand_in import Habit

CAPABILITY = "urn:ietf:params:netconf:capability:"


def name_of(element):
    return messages.split_tag(element)[1]


def has(request, path):
    return request.find("/".join(f"{{*}}{name}" for name in path.split("/"))) is not None


def is_lock(request, datastore):
    return name_of(request) == "lock" and has(request, f"target/{datastore}")


class OneLock(Habit):
    """A lock on either datastore rules out any other, also for its own session."""

    without = ("writable-running",)

    def answer(self, server, peer, request, proceed):
        if name_of(request) == "lock":
            for held in server.datastores.locks.values():
                raise refusal("lock-denied", "Lock failed, lock is already held", session_id=held.holder.id)
        return proceed(request)


class NoLockOnRunning(Habit):
    without = ("writable-running",)

    def answer(self, server, peer, request, proceed):
        if is_lock(request, "running"):
            raise refusal("operation-not-supported", "running cannot be locked")
        return proceed(request)


class LockedByItself(Habit):
    """The first attempt after each change finds the lock with one of the device's own sessions."""

    without = ("candidate", "confirmed-commit")
    synced = None

    def answer(self, server, peer, request, proceed):
        if is_lock(request, "running") and self.synced is not server.running:
            self.synced = server.running
            raise refusal("lock-denied", "the configuration database is locked", session_id=9999)
        return proceed(request)


class NoPersistIdOnFollowUp(Habit):
    """A follow-up repeats `persist`. With no commit pending, the same request starts a new one."""

    def answer(self, server, peer, request, proceed):
        if name_of(request) == "commit" and has(request, "confirmed"):
            if has(request, "persist-id"):
                raise refusal("invalid-value", "no persist-id in a confirmed commit", bad_element="persist-id")
            if has(request, "persist") and server.datastores.seconds_left() is not None:
                etree.SubElement(request, f"{{{NETCONF}}}persist-id").text = request.findtext("{*}persist")
        return proceed(request)


class KeepsEmptyContainers(Habit):
    """A container stays, unseen, until it is removed itself. An edit that makes its `when` false is refused.

    Each container or entry also has, from the start, the empty containers that apply to it.
    """

    def __init__(self):
        self.kept = set()

    def hello(self, capabilities):
        return [*capabilities, "http://www.sysrepo.org/yang/sysrepo-plugind?module=sysrepo-plugind"]

    def answer(self, server, peer, request, proceed):
        if name_of(request) != "edit-config":
            return proceed(request)
        edit = xml_codec.decode_edit(request.find("{*}config"))
        before = server.datastores.read(name_of(request.find("{*}target")[0]))
        after, removed = edits.apply(before, edit), set(_removals(edit, Path()))
        kept = {one for one in self.kept | set(_containers(xpath.top(before))) if removed.isdisjoint(one.steps())}
        for path in kept:
            if "when" in path.node.facts and (at := _cursor(after, path.parent)) and at.failed_when(path.node):
                raise YangError(Fault(path, "When condition not satisfied", "operation-failed"))
        reply = proceed(request)
        if not has(request, "test-option"):
            self.kept = {path for path in kept if _cursor(after, path.parent)}
        return reply


def _removals(edit, above):
    for child in edit.children:
        path = Path(above, child.node, child.key)
        yield from [path] if child.operation in ("remove", "delete") else _removals(child, path)


def _containers(at):
    for name, node in at.node.children.items():
        if name in at.value and node.kind in ("container", "list"):
            for below in at.below(name):
                yield from [below] if node.kind == "container" else []
                yield from _containers(below)
        elif at.parent and node.config and node.kind == "container" and not node.presence and at.admits_default(node):
            yield Path(at, node)


def _cursor(config, path):
    """None if an entry or a presence container on the way is gone."""
    at = xpath.top(config)
    for step in path.steps():
        value = step.get(config, None if step.key or step.node.presence else {})
        if value is None:
            return None
        at = xpath.Cursor(at, step.node, step.key, value)
    return at


class NoModulesInHello(Habit):
    def hello(self, capabilities):
        return [one for one in capabilities if "?module=" not in one]


class OnlyASchemaList(Habit):
    """Neither the hello nor a YANG library names the modules."""

    def hello(self, capabilities):
        self.modules = re.findall(r"\?module=([\w-]+)", " ".join(capabilities))
        return [one for one in capabilities if "?module=" not in one and "yang-library" not in one]

    def answer(self, server, peer, request, proceed):
        if has(request, "filter/netconf-state/schemas"):
            schemas = "".join(f"<schema><identifier>{name}</identifier></schema>" for name in self.modules)
            return f'<data><netconf-state xmlns="{MONITORING}"><schemas>{schemas}</schemas></netconf-state></data>'
        if has(request, "filter/yang-library") or has(request, "filter/modules-state"):
            raise refusal("unknown-namespace", "there is no YANG library")
        return proceed(request)


class Warns(Habit):
    """Each edit gets a warning in place of <ok/>, and each commit one beside it, nested in commit-results."""

    TEXT = "this takes effect at the next restart"

    def answer(self, server, peer, request, proceed):
        reply = proceed(request)
        warning = (
            "<rpc-error><error-tag>operation-failed</error-tag><error-severity>warning</error-severity>"
            f"<error-message>{self.TEXT}</error-message></rpc-error>"
        )
        nested = f"<commit-results>{warning}</commit-results>{reply}"
        return {"edit-config": warning, "commit": nested}.get(name_of(request), reply)


class Startup(Habit):
    """`saved` is what a restart would keep. While `full`, saving fails."""

    without = ("writable-running",)

    def __init__(self):
        self.saved, self.full = {}, False

    def hello(self, capabilities):
        return [*capabilities, f"{CAPABILITY}startup:1.0"]

    def answer(self, server, peer, request, proceed):
        if name_of(request) == "copy-config" and has(request, "target/startup") and has(request, "source/running"):
            self.save(server)
            return OK
        if name_of(request) == "get-config" and has(request, "source/startup"):
            selected = filters.select(self.saved, filters.read(request.find("{*}filter")))
            return f"<data>{xml_codec.encode(selected)}</data>"
        return proceed(request)

    def save(self, server):
        assert server.datastores.seconds_left() is None, "a commit was saved before it was confirmed"
        if self.full:
            raise refusal("resource-denied", "the flash is full")
        self.saved = server.running


class SavesByOwnRpc(Startup):
    """There is no startup datastore to read or to copy to."""

    without = ("candidate", "confirmed-commit")
    NAMESPACE = "http://cisco.com/yang/cisco-ia"

    def hello(self, capabilities):
        return [*capabilities, f"{self.NAMESPACE}?module=cisco-ia"]

    def answer(self, server, peer, request, proceed):
        if request.tag != f"{{{self.NAMESPACE}}}save-config":
            return proceed(request)
        self.save(server)
        return f'<result xmlns="{self.NAMESPACE}">saved</result>'


class RunningOnly(Habit):
    without = ("candidate", "confirmed-commit")


class NoConfirmedCommit(Habit):
    without = ("confirmed-commit",)


class ConfirmsOnlyInItsSession(Habit):
    """confirmed-commit:1.0, which has neither persist nor cancel-commit."""

    def hello(self, capabilities):
        return [one for one in capabilities if not one.endswith("confirmed-commit:1.1")]

    def answer(self, server, peer, request, proceed):
        if name_of(request) == "cancel-commit" or has(request, "persist") or has(request, "persist-id"):
            raise refusal("operation-not-supported", "this needs confirmed-commit:1.1")
        return proceed(request)


class OldCapabilityNames(ConfirmsOnlyInItsSession):
    def hello(self, capabilities):
        old = "urn:ietf:params:xml:ns:netconf:capability:"
        return [one.replace(CAPABILITY, old) for one in super().hello(capabilities)]


class ReportsAllDefaults(Habit):
    mode = "report-all"

    def answer(self, server, peer, request, proceed):
        if name_of(request) == "get-config":
            etree.SubElement(request, f"{{{WITH_DEFAULTS}}}with-defaults").text = self.mode
        return proceed(request)


class HidesDefaults(ReportsAllDefaults):
    mode = "trim"


class BareIdentities(Habit):
    """An identity has no prefix."""

    def answer(self, server, peer, request, proceed):
        prefixes = "|".join(re.escape(module.prefix) for module in schema.modules().values())
        return re.sub(f">(?:{prefixes}):(?=[A-Za-z])", ">", proceed(request))


ALL = (
    OneLock,
    NoLockOnRunning,
    LockedByItself,
    NoPersistIdOnFollowUp,
    KeepsEmptyContainers,
    NoModulesInHello,
    OnlyASchemaList,
    Warns,
    Startup,
    SavesByOwnRpc,
    RunningOnly,
    NoConfirmedCommit,
    ConfirmsOnlyInItsSession,
    OldCapabilityNames,
    ReportsAllDefaults,
    HidesDefaults,
    BareIdentities,
)
