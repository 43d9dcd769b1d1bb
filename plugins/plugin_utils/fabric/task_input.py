"""The fabric of a task, from the variable `fabric` or the file `fabric_file`. The one file here that knows Ansible."""

from __future__ import annotations

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from ansible.errors import AnsibleError
from ansible.module_utils.basic import missing_required_lib
from ansible.utils.display import Display

from .faults import FabricError, Fault
from .intent import Fabric


def setting(action: Any, task_vars: Mapping[str, Any], name: str) -> Any:
    """A task argument, or else the variable of that name."""
    if action._task.args.get(name) is not None:
        return action._task.args[name]
    try:
        return _plain(action._templar.template(task_vars[name])) if name in task_vars else None
    except AnsibleError as error:
        raise FabricError(Fault(name, error.message)) from None


def _plain(value: Any) -> Any:
    if isinstance(value, Mapping):
        return {key: _plain(one) for key, one in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(one) for one in value]
    # Before ansible-core 2.19 a vault value stays wrapped after templating.
    return str(value) if getattr(value, "__ENCRYPTED__", False) else value


def load(action: Any, task_vars: Mapping[str, Any]) -> Fabric:
    try:
        from . import loader
    except ImportError as error:
        raise FabricError(Fault("", missing_required_lib(str(error.name)))) from None

    def decrypt(ciphertext: str) -> str:
        try:
            return action._loader._vault.decrypt(ciphertext).decode(errors="surrogateescape")
        except AnsibleError:
            raise ValueError("cannot be decrypted with the vault passwords that were given") from None

    arguments = {name: action._task.args.get(name) for name in ("fabric", "fabric_file")}
    if not any(arguments.values()):
        arguments = {name: setting(action, task_vars, name) for name in arguments}
    document, file = _plain(arguments["fabric"]), arguments["fabric_file"]
    encoding = setting(action, task_vars, "fabric_encoding") or None
    if document and file:
        raise FabricError(Fault("", "fabric and fabric_file are both set; keep one"))
    if file:
        fabric = loader.load_file(_find(str(file), action, task_vars), encoding, decrypt)
    elif document:
        directories = _directories(action, task_vars)
        fabric = loader.load(document, loader.Files(directories[0], encoding, decrypt))
    else:
        raise FabricError(Fault("", "no fabric is given; set fabric_file, as in -e fabric_file=fabric.yml, or fabric"))
    for warning in fabric.warnings:
        Display().warning(warning)
    return fabric


def _directories(action: Any, task_vars: Mapping[str, Any]) -> list[Path]:
    others = (action._loader.get_basedir(), task_vars.get("inventory_dir"))
    return [Path(), *(Path(str(directory)) for directory in others if directory)]


def _find(name: str, action: Any, task_vars: Mapping[str, Any]) -> Path:
    """Beside the caller first: a collection's playbook has its own directory inside the collection."""
    candidates = [directory / Path(name).expanduser() for directory in _directories(action, task_vars)]
    for candidate in candidates:
        if candidate.exists():
            return candidate
    raise FabricError(Fault("fabric_file", f"{name} does not exist (looked for {candidates[0].absolute()})"))
