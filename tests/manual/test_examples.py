"""Every fence of the manual is run, or says why not. pages.py explains the notes."""

from pathlib import Path

import pytest

from mse import InputError
from tests.manual.following import follow
from tests.manual.pages import PAGES, ROOT, fences


@pytest.mark.parametrize("name", [name for name, page in PAGES.items() if fences(page)])
def test_a_reader_can_follow(name, cli, monkeypatch):
    monkeypatch.setenv("NCPUS", "1")  # so that the work stays in this process
    monkeypatch.setenv("PYTHONPATH", str(ROOT))
    follow(PAGES[name], cli)


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("```sh\nmse run nothing\n```", "exited with 2"),
        ("<!-- test allows exit status 1: why -->\n```sh\nmse run nothing\n```", "exited with 2"),
        ("```sh\nmake\n```", "cannot be run here"),
        ("```r\n1\n```", "nothing tests this fence"),
        ("```python\nprint(12)\n```\n```text\n1\n```", "the page shows"),
        ("```python\nprint(1, 2)\n```\n```text\n2\n...\n1\n```", "the page shows"),
        ("```toml\nreplicate = 3\n```", "replicate: unknown key"),
        ("<!-- test within: dungeness-29 -->\n```toml\nsizes.bin = 3\n```", "bin: unknown key"),
        ("<!-- test replaces: a => b -->\n```python\n1\n```", "no 'a' to replace"),
        ("<!-- not run -->\n```sh\nmake\n```", "cannot read"),
        ("- item\n  ```sh\n  make\n  ```", "malformed"),
    ],
)
def test_a_faulty_page_is_caught(text, complaint, cli):
    Path("page.md").write_text(text)
    with pytest.raises((AssertionError, InputError), match=complaint):
        follow(Path("page.md"), cli)
