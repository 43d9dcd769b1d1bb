import re

from support.oracles.reference import ROOT


def test_every_page_that_mentions_sr_linux_says_that_it_has_not_run_on_a_device():
    texts = {page.name: " ".join(page.read_text().split()) for page in (ROOT / "README.md", *ROOT.glob("docs/*.md"))}
    mentioning = {name: text for name, text in texts.items() if re.search("SR Linux|srlinux", text)}
    assert "srlinux.md" in mentioning
    silent = [name for name, text in mentioning.items() if "run on a device" not in text or "Nokia's" not in text]
    assert silent == [], "add: checked against Nokia's models and samples, and has not run on a device"
