"""Our edits to the published models. Each names statements by their path, so that no published text is repeated."""

from __future__ import annotations

import io
from collections.abc import Iterator
from dataclasses import dataclass
from fnmatch import fnmatchcase
from types import SimpleNamespace
from typing import Any

from pyang import context, repository, yang_parser
from pyang.translators.yang import emit_yang


@dataclass(frozen=True)
class Edit:
    """`path` is a chain of `KEYWORD ARGUMENT` patterns, each at any depth below the one before."""

    path: tuple[str, ...]
    argument: str | None = None  # the new one; None removes the statement


_NVO3, _L3VPN, _L3NM = (
    "ietf-nvo3-base@2025-10-16.yang",
    "ietf-bgp-l3vpn@2018-04-17.yang",
    "ietf-l3vpn-ntw@2022-02-14.yang",
)

# Each made file, with the one that it starts from. docs/architecture.md has the reasons for `corrected`.
EDITS: dict[str, tuple[str, tuple[Edit, ...]]] = {
    f"corrected/{_NVO3}": (
        f"drafts/{_NVO3}",
        (
            Edit(
                ("leaf source-nve", "must *"),
                "derived-from-or-self(/if:interfaces/if:interface[if:name=current()]/if:type, 'nvo3:Nve')",
            ),
            Edit(
                ("augment /if:interfaces/if:interface", "when */if:type*"), "derived-from-or-self(if:type, 'nvo3:Nve')"
            ),
            Edit(("leaf vrf-name", "default *")),
        ),
    ),
    # NVO3 needs only its network instance type, and not what it adds to a BGP draft.
    f"corrected/{_L3VPN}": (f"drafts/{_L3VPN}", (Edit(("import ietf-bgp",)), Edit(("augment /bgp:bgp/*",)))),
    # netconfd 2.13 cannot load the statements below. Only that server reads these copies.
    f"netconfd/{_NVO3}": (
        f"corrected/{_NVO3}",
        (
            Edit(("import ietf-l2vpn",)),
            Edit(("import ietf-bgp-l3vpn",)),
            Edit(("augment /ni:*",)),
            Edit(("leaf source-nve", "must *")),
        ),
    ),
    f"netconfd/{_L3NM}": (
        f"ietf/{_L3NM}",
        (
            Edit(("identity *", "if-feature *")),
            Edit(("mandatory true",)),
            Edit(("leaf local-address", "type if:interface-ref"), "string"),
        ),
    ),
}


def _below(statement: Any) -> Iterator[Any]:
    for child in statement.substmts:
        yield child
        yield from _below(child)


def edited(name: str, text: str, edits: tuple[Edit, ...]) -> str:
    ctx = context.Context(repository.FileRepository("", use_env=False))
    ctx.opts = SimpleNamespace(yang_canonical=False, yang_remove_unused_imports=False, yang_line_length=None)
    module = yang_parser.YangParser().parse(ctx, name, text)
    for edit in edits:
        found = [module]
        for step in edit.path:
            found = [one for above in found for one in _below(above) if fnmatchcase(f"{one.keyword} {one.arg}", step)]
        if not found:
            raise LookupError(f"{name} has no statement {' > '.join(edit.path)}")
        for statement in found:
            if edit.argument is None:
                statement.parent.substmts.remove(statement)
            else:
                statement.arg, statement.arg_substrings = edit.argument, [(edit.argument, '"')]
    output = io.StringIO()
    emit_yang(ctx, module, output)
    return f"// Edited by tools/published_models/corrections.py of nvo3.fabric.\n{output.getvalue()}"
