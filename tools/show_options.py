"""Print a module's option tree. Usage: show_options.py MODULE [OPTION.OPTION...]."""

from __future__ import annotations

import sys

from ansible_collections.nvo3.fabric.plugins.module_utils.resources.catalog import RESOURCES
from ansible_collections.nvo3.fabric.plugins.module_utils.yang import options


def show(shape: options.Shape, margin: str) -> None:
    for name, option in shape.items():
        node = option.node
        if node.kind in ("leaf", "leaf-list"):
            notes = [node.type.expected[:110], "key" * node.is_key, "required" * node.mandatory]
            notes.append("" if node.default is None else f"default {node.default}")
            print(f"{margin}{name}{'[]' * (node.kind == 'leaf-list')}: {'; '.join(filter(None, notes))}")
        else:
            print(f"{margin}{name}{'[]' * (node.kind == 'list')}:")
            show(options.shape(node), margin + "  ")


def main() -> None:
    if len(sys.argv) < 2 or sys.argv[1] not in RESOURCES:
        sys.exit(f"{__doc__}\nModules: {', '.join(RESOURCES)}")
    shape = RESOURCES[sys.argv[1]].options
    for name in sys.argv[2].split(".") if sys.argv[2:] else []:
        if name not in shape:
            sys.exit(f"no option {name}; there are {', '.join(shape)}")
        shape = options.shape(shape[name].node)
    show(shape, "")


if __name__ == "__main__":
    main()
