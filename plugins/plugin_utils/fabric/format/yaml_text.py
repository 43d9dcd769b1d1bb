"""A fabric file's YAML, with its faults among those of the fabric."""

from __future__ import annotations

from typing import Any

from ...yaml_input import text_reader
from ...yaml_input.text_reader import Decrypt as Decrypt
from .faults import FabricError, Fault, Findings


def parse(text: str, source: str, findings: Findings, decrypt: Decrypt | None = None) -> Any:
    try:
        return text_reader.parse(text, source, findings.fault, decrypt)
    except text_reader.YamlError as error:
        raise FabricError(*findings.faults, Fault(error.place, error.message)) from None
