"""The example fabrics, as documents that a test may change."""

from pathlib import Path

import yaml

from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric import loader
from ansible_collections.nvo3.fabric.plugins.plugin_utils.fabric.compile.compiler import Compiler

EXAMPLES = Path(__file__).resolve().parents[3] / "examples"
DESIGNS = sorted(path.stem for path in EXAMPLES.glob("*.yml") if "\nnodes:" in path.read_text())


def document(name="fabric"):
    return yaml.safe_load((EXAMPLES / f"{name}.yml").read_text())


def load(source="fabric"):
    """An example by its name, or a document."""
    if isinstance(source, str):
        return loader.load_file(EXAMPLES / f"{source}.yml")
    return loader.load(source, loader.Files(EXAMPLES))


def configs(fabric):
    compiler = Compiler(fabric)
    return {name: compiler.config(name) for name in fabric.managed}


def trees(fabric):
    compiler = Compiler(fabric)
    return {name: compiler.tree(name) for name in fabric.managed}


def changed(source, changes):
    """A document with values set by dotted path. A list item goes by its name or position, and `+` appends."""
    result = document(source) if isinstance(source, str) else source
    for path, value in changes.items():
        *above, last = path.split(".")
        holder = result
        for step in above:
            holder = holder.setdefault(step, {}) if isinstance(holder, dict) else holder[_position(holder, step)]
        if last.startswith("+"):
            holder.append(value)
        elif value is None:
            del holder[last if isinstance(holder, dict) else _position(holder, last)]
        else:
            holder[last if isinstance(holder, dict) else _position(holder, last)] = value
    return result


def _position(items, step):
    return int(step) if step.isdigit() else [item["name"] for item in items].index(step)


def large(leaves, tenants=20, networks=10, spines=4):
    """Every leaf has every network."""
    nodes = [{"name": f"spine{n}", "id": n, "role": "spine"} for n in range(1, spines + 1)]
    nodes += [{"name": f"leaf{n}", "id": 10 + n, "role": "leaf", "tags": ["compute"]} for n in range(1, leaves + 1)]
    return {
        "name": "large",
        "pools": {"loopback": "198.18.0.0/20", "vtep": "198.18.16.0/20"},
        "nodes": nodes,
        "links": [[f"spine{s}:eth{n}", f"leaf{n}:eth{s}"] for s in range(1, spines + 1) for n in range(1, leaves + 1)],
        "tenants": [
            {
                "name": f"tenant{t}",
                "vni": 50000 + t,
                "networks": [
                    {
                        "name": f"net{n}",
                        "vni": 10000 + t * 100 + n,
                        "gateways": [f"10.{t}.{n}.1/24"],
                        "tags": ["compute"],
                    }
                    for n in range(1, networks + 1)
                ],
            }
            for t in range(1, tenants + 1)
        ],
    }
