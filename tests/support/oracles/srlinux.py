"""Nokia's models and samples, which live outside the project, and libyang as their judge."""

import json
import subprocess
import tempfile
from pathlib import Path

from schemagen import srlinux

import published_models
from support.oracles import reference


def folder():
    path = published_models.folder().parent / "srlinux"
    reference.require(path.is_dir(), "Nokia's SR Linux models and samples, which only the reference folder has")
    return path


def sample(name):
    return (folder() / "samples" / name).read_text()


def _yanglint(release, documents, *options):
    """Each XML or JSON text is judged by itself. A call costs a second, so batch."""
    models, features = srlinux.sources(folder(), srlinux.RELEASES[release])
    enabled = [f"--features={module}:{','.join(names)}" for module, names in features.items()]
    with tempfile.TemporaryDirectory() as scratch:
        files = []
        for number, text in enumerate(documents):
            files.append(Path(scratch, f"{number}.{'json' if text.startswith('{') else 'xml'}"))
            files[-1].write_text(text)
        command = ["yanglint", f"--path={models[0].parent}", *enabled, *options, *models, *files]
        return subprocess.run(command, capture_output=True, text=True, check=False)


def _errors(result):
    errors = [line for line in result.stderr.splitlines() if "err" in line[:20] or line.startswith("YANGLINT[E]")]
    return "" if result.returncode == 0 else "\n".join(errors) or f"yanglint ended with {result.returncode}"


def faults(release, *documents, kind="config"):
    """What libyang has against the documents; empty if nothing."""
    return _errors(_yanglint(release, documents, f"--type={kind}"))


def as_xml(release, state):
    """State in RFC 7951 JSON, as libyang writes it in XML once it has accepted it."""
    result = _yanglint(release, [state], "--type=get", "--format=xml")
    assert _errors(result) == ""
    return result.stdout


def without_defaults(release, *documents):
    """Each configuration as libyang reads it, in RFC 7951 form, less the leaves that only repeat their default."""
    result = _yanglint(release, documents, "--type=config", "--format=json", "--default=trim")
    assert _errors(result) == ""
    read, rest = [], result.stdout.strip()
    while rest:
        value, end = json.JSONDecoder().raw_decode(rest)
        read.append(value)
        rest = rest[end:].lstrip()
    return read
