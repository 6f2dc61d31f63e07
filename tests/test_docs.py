"""The manual's links and the files that it names."""

import re
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]
SHORT = {
    "K": "kernels/sunwarden_kernels",
    "P": "platform/sunwarden",
    "A": "frontend_api/sunwarden_api",
}


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_somewhere():
    broken = []
    for page in PAGES:
        for name, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {name}#{anchor}")
    assert broken == []


def test_the_files_that_contributors_are_sent_to_exist():
    text = "".join(
        (ROOT / "docs" / f"{n}.md").read_text() for n in ("architecture", "contributing")
    )
    named = [
        re.sub("^[KPA](?=/)", lambda m: SHORT[m[0]], n)
        for n in re.findall(r"`([\w/]+/\w+\.py)`", text)
    ]
    missing = [n for n in named if not ((ROOT / n).exists() or (ROOT / SHORT["P"] / n).exists())]
    assert (len(named) > 20, missing) == (True, [])
