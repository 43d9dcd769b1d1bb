"""The published models and other people's examples, which live outside the project, and libyang as their judge."""

import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

import published_models

ROOT = Path(__file__).resolve().parents[3]
OWN_YANG = ROOT / "agent/yang"

_TYPES = "vlan network-instance policy bgp evpn mpls isis ospf segment-routing keychain pim packet-match"
_DATA = "network-instance interfaces if-ip if-aggregate if-ethernet vlan bfd local-routing routing-policy bgp-policy"
_OPENCONFIG = ["types", *(f"{name}-types" for name in _TYPES.split()), *_DATA.split()]
_OPENCONFIG += ["evpn", "ethernet-segments", "keychain", "defined-sets", "icmpv4-types", "icmpv6-types"]
_MODELS = [
    *(f"ietf/{name}@*" for name in ["iana-if-type", "ietf-interfaces", "ietf-ip", "ietf-vpn-common", "ietf-key-chain"]),
    *(f"ietf/{name}@*" for name in ["ietf-l3vpn-ntw", "ietf-netconf-monitoring"]),
    "ietf/ietf-yang-library@*",
    "ietf/ietf-datastores@*",
    "drafts/ietf-pseudowires@*",
    "drafts/ietf-l2vpn@*",
    "corrected/ietf-*",
    "corrected/example-*",
    *(f"openconfig/openconfig-{name}.yang" for name in _OPENCONFIG),
]


def require(present, what):
    """Something from outside the checkout. Without it a test is skipped, except in CI, where it fails."""
    if not present:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(f"needs {what}")


def yang_dir():
    path = published_models.folder()
    require(
        published_models.is_complete(path), "the published YANG models for libyang, netconfd and pyang: make models"
    )
    return path


def example(name):
    """A file under the reference folder's examples/, such as `rfc9182/corrected/a1-4g.json`."""
    path = yang_dir().parent / "examples" / name
    require(path.exists(), "other people's example documents, which only the reference folder has")
    return path


def yanglint(*documents, kind="config"):
    """Validate XML or JSON texts, each by itself, against all our models. Returns the finished process.

    `kind` is yanglint's data type: config, data, get, getconfig or edit. A call costs about a second, so batch.
    """
    yang = yang_dir()
    require(shutil.which("yanglint"), "libyang's yanglint: make setup")
    models = [file for pattern in _MODELS for file in sorted(yang.glob(pattern))]
    models += [file for file in sorted(OWN_YANG.glob("*.yang")) if "belongs-to" not in file.read_text()]
    search = [f"--path={folder}" for folder in (OWN_YANG, yang / "corrected", yang / "ietf", yang / "openconfig")]
    with tempfile.TemporaryDirectory() as scratch:
        files = []
        for number, text in enumerate(documents):
            files.append(Path(scratch, f"{number}.{'json' if text.lstrip().startswith('{') else 'xml'}"))
            files[-1].write_text(text)
        command = [
            "yanglint",
            "-i",
            "-i",
            "-e",
            "-f",
            "json",
            "-t",
            kind,
            *search,
            f"--path={yang / 'drafts'}",
            *models,
            *files,
        ]
        return subprocess.run(command, capture_output=True, text=True, check=False)


def assert_valid(*documents, kind="config"):
    """Fail unless libyang accepts every document. Returns each as libyang reads it, in RFC 7951 form."""
    result = yanglint(*documents, kind=kind)
    errors = [line for line in result.stderr.splitlines() if "warn" not in line[:20]]
    assert result.returncode == 0, "\n".join(errors)
    decoder, rest, read = json.JSONDecoder(), result.stdout.strip(), []
    while rest:
        value, end = decoder.raw_decode(rest)
        read.append(value)
        rest = rest[end:].lstrip()
    return read
