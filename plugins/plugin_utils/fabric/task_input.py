"""The fabric of a task, from the variable `fabric` or the file `fabric_file`. The one file here that knows Ansible."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from ansible.errors import AnsibleError
from ansible.module_utils.basic import missing_required_lib
from ansible.utils.display import Display

from ..yaml_input.as_typed import Reader
from .format.faults import FabricError, Fault, Findings
from .format.vaulted import Vaulted
from .intent import Fabric

if TYPE_CHECKING:
    pass

if TYPE_CHECKING:
    from .loader import Files

SOURCES = ("fabric", "fabric_file")


def setting(action: Any, task_vars: Mapping[str, Any], name: str) -> Any:
    """A task argument, or else the variable of that name."""
    if action._task.args.get(name) is not None:
        return action._task.args[name]
    try:
        value = action._templar.template(task_vars[name]) if name in task_vars else None
    except AnsibleError as error:
        raise FabricError(Fault(name, error.message)) from None
    return _as_typed(action, task_vars, name, value)


def _as_typed(action: Any, task_vars: Mapping[str, Any], name: str, value: Any) -> Any:
    return Reader.of(action, task_vars).read(value, name) if value else value


def _given(action: Any, task_vars: Mapping[str, Any]) -> tuple[Any, Any]:
    """A play on localhost does not see the variables of the nodes' group, so their hosts are asked last."""
    if any(action._task.args.get(name) for name in SOURCES):
        arguments = Reader.of(action, task_vars).arguments(action._task)
        return arguments.get("fabric"), arguments.get("fabric_file")
    document, file = (setting(action, task_vars, name) for name in SOURCES)
    for host in () if document or file else task_vars.get("groups", {}).get("all", ()):
        theirs = task_vars["hostvars"][host]
        if any(name in theirs for name in SOURCES):
            return _as_typed(action, task_vars, "fabric", theirs.get("fabric")), theirs.get("fabric_file")
    return document, file


def load(action: Any, task_vars: Mapping[str, Any]) -> Fabric:
    """The fabric that the play's hosts run. The lab's inventory says that its switches are Linux nodes."""
    fabric = load_as_written(action, task_vars)
    if task_vars.get("fabric_stand_ins") is not True:
        return fabric
    from ..platforms import stand_ins

    if notice := stand_ins.notice(fabric):
        Display().warning(notice)
    return stand_ins.with_stand_ins(fabric)


def load_other(action: Any, task_vars: Mapping[str, Any], variable: str, file: str) -> Fabric:
    """A second fabric, from the file that a variable names."""
    from . import loader

    try:
        return loader.check(*read(action, task_vars, file, variable))
    except FabricError as error:
        placed = (one if one.place == variable else Fault(variable, str(one)) for one in error.faults)
        raise FabricError(*placed) from None


def read(
    action: Any, task_vars: Mapping[str, Any], other_file: str | None = None, variable: str = "fabric_file"
) -> tuple[Any, Files, Findings]:
    """The document, not yet checked."""
    try:
        from . import loader
    except ImportError as error:
        raise FabricError(Fault("", missing_required_lib(str(error.name)))) from None

    def decrypt(ciphertext: str) -> str:
        try:
            return Vaulted.of(action._loader._vault.decrypt(ciphertext).decode(errors="surrogateescape"), ciphertext)
        except AnsibleError:
            raise ValueError("cannot be decrypted with the vault passwords that were given") from None

    document, file = (None, other_file) if other_file else _given(action, task_vars)
    encoding = setting(action, task_vars, "fabric_encoding") or None
    if document and file:
        raise FabricError(Fault("", "fabric and fabric_file are both set; keep one"))
    if file:
        return loader.read_file(_find(str(file), variable, action, task_vars), encoding, decrypt)
    if document:
        return document, loader.Files(_directories(action, task_vars)[0], encoding, decrypt), Findings()
    raise FabricError(Fault("", "no fabric is given; set fabric_file, as in -e fabric_file=fabric.yml, or fabric"))


def load_as_written(action: Any, task_vars: Mapping[str, Any]) -> Fabric:
    given = read(action, task_vars)
    from . import loader

    fabric = loader.check(*given)
    for warning in fabric.warnings:
        Display().warning(warning)
    return fabric


def _directories(action: Any, task_vars: Mapping[str, Any]) -> list[Path]:
    others = (action._loader.get_basedir(), task_vars.get("inventory_dir"))
    return [Path(), *(Path(str(directory)) for directory in others if directory)]


def _find(name: str, variable: str, action: Any, task_vars: Mapping[str, Any]) -> Path:
    """Beside the caller first: a collection's playbook has its own directory inside the collection."""
    candidates = [directory / Path(name).expanduser() for directory in _directories(action, task_vars)]
    for candidate in candidates:
        if candidate.exists():
            return candidate
    raise FabricError(Fault(variable, f"{name} does not exist (looked for {candidates[0].absolute()})"))
