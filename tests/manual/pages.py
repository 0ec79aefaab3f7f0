"""The manual's pages, and the fenced examples in them.

HTML comments on the lines just above a fence say how it is tested. Readers do not see them.

    <!-- not run: REASON -->
    <!-- test first: COMMAND -->             makes what the page takes for granted
    <!-- test replaces: OLD => NEW -->       scales a long job down
    <!-- test allows exit status 1: REASON -->
    <!-- test within: NAME -->               the built-in scenario or stock that a TOML fragment is a part of
"""

import re
from dataclasses import dataclass
from pathlib import Path

ROOT = Path(__file__).resolve().parents[2]
PAGES = {page.stem: page for page in (ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")))}

_NOTES = ("not run", "test first", "test replaces", "test allows exit status 1", "test within")
_FENCE = re.compile(r'^((?:<!--[^\n]*-->\n)*)```(\w*)(?: title="([^"\n]+)")?\n(.*?)^```$', re.MULTILINE | re.DOTALL)


@dataclass(frozen=True)
class Fence:
    place: str
    language: str
    title: str | None
    """The file that the reader is to save it as."""
    text: str
    notes: list[tuple[str, str]]

    def noted(self, kind):
        return [value for name, value in self.notes if name == kind]

    @property
    def text_to_test(self):
        text = self.text
        for change in self.noted("test replaces"):
            old, new = change.split(" => ")
            assert old in text, f"{self.place}: there is no '{old}' to replace"
            text = text.replace(old, new)
        return text


def prose(page):
    return _FENCE.sub("", page.read_text("utf-8"))


def fences(page):
    assert not re.search("```|~~~|<!--", prose(page)), f"{page.name}: a fence is malformed, or a note is above none"
    text, found = page.read_text("utf-8"), []
    for match in _FENCE.finditer(text):
        line = text.count("\n", 0, match.start(2)) + 1
        notes = [note[4:-3].strip().partition(": ")[::2] for note in match[1].splitlines()]
        assert all(name in _NOTES and value for name, value in notes), f"{page.name}:{line}: cannot read {notes}"
        found.append(Fence(f"{page.name}:{line}", match[2], match[3], match[4], notes))
    return found


def saved_files(name):
    """The files that a page tells its reader to save, as it first gives them."""
    return {fence.title: fence.text for fence in fences(PAGES[name]) if fence.title and fence.language != "diff"}
