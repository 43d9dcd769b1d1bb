"""Nokia's models and samples, which live outside the project, and libyang as their judge."""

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


def faults(release, *documents, kind="config"):
    """What libyang has against XML or JSON texts, each judged by itself; empty if nothing. A call costs a second."""
    models, features = srlinux.sources(folder(), srlinux.RELEASES[release])
    enabled = [f"--features={module}:{','.join(names)}" for module, names in features.items()]
    with tempfile.TemporaryDirectory() as scratch:
        files = [
            Path(scratch, f"{at}.{'json' if text.startswith('{') else 'xml'}") for at, text in enumerate(documents)
        ]
        for file, text in zip(files, documents, strict=True):
            file.write_text(text)
        command = ["yanglint", f"--path={models[0].parent}", *enabled, f"--type={kind}", *models, *files]
        result = subprocess.run(command, capture_output=True, text=True, check=False)
    errors = [line for line in result.stderr.splitlines() if "err" in line[:20] or line.startswith("YANGLINT[E]")]
    return "" if result.returncode == 0 else "\n".join(errors) or f"yanglint ended with {result.returncode}"
