"""`make docs`: build the manual into site/ with MkDocs. A warning, such as a broken link, fails the build.

The pages are written to be read in the repository, where they link to examples and source. So the site is built from a
copy of the pages and of each file that they link to. Its menu follows the tables under "The manual" in the README.
"""

from __future__ import annotations

import logging
import os
import re
import shutil
import sys
import tempfile
from pathlib import Path
from typing import Any

from mkdocs.commands.build import build
from mkdocs.config import load_config
from mkdocs.exceptions import Abort

ROOT = Path(__file__).resolve().parents[1]
LINK = re.compile(r"\]\((?!https?:)([\w./-]+)")


def copy_with_links(page: Path, target: Path) -> None:
    copy = target / page.relative_to(ROOT)
    if copy.exists() or not page.is_file():  # MkDocs reports a link that leads to no file
        return
    copy.parent.mkdir(parents=True, exist_ok=True)
    shutil.copyfile(page, copy)
    for name in LINK.findall(page.read_text()) if page.suffix == ".md" else ():
        copy_with_links(Path(os.path.normpath(page.parent / name)), target)


def menu() -> list[dict[str, Any]]:
    manual = (ROOT / "README.md").read_text().partition("## The manual")[2]
    groups = {
        group: [{title: page} for title, page in re.findall(r"\[([^]]+)\]\(([\w/-]+\.md)\)", links)]
        for group, links in re.findall(r"^\| ([^|[]+) \| (.*\]\(.*) \|$", manual, re.M)
    }
    modules = [{page.stem: str(page.relative_to(ROOT))} for page in sorted(ROOT.glob("docs/modules/*.md"))]
    return [{"Home": "README.md"}, *({group: pages} for group, pages in groups.items()), {"Modules": modules}]


def anchor(heading: str, _separator: str) -> str:
    """As GitHub makes them, so that one link serves both."""
    return re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-")


def main() -> None:
    logging.basicConfig(format="%(levelname)s: %(message)s")
    with tempfile.TemporaryDirectory() as scratch:
        pages = Path(scratch, "pages")
        for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
            copy_with_links(page, pages)
        Path(scratch, "mkdocs.yml").write_text("site_name: nvo3.fabric\n")
        config = load_config(
            str(Path(scratch, "mkdocs.yml")),
            docs_dir=str(pages),
            site_dir=str(ROOT / "site"),
            nav=menu(),
            strict=True,
            use_directory_urls=False,
            theme={"name": "readthedocs", "highlightjs": False},
            validation={"anchors": "warn", "unrecognized_links": "warn", "absolute_links": "warn"},
            markdown_extensions=[{"toc": {"permalink": True, "slugify": anchor}}],
        )
        try:
            build(config)
        except Abort as error:
            sys.exit(error.message)
    print(f"The site is in {ROOT / 'site'}.")


if __name__ == "__main__":
    main()
