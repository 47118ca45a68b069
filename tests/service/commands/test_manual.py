"""The commands in the manual run as they stand, and print what the pages say they do."""

import re
import shlex
from pathlib import Path

import pytest

from tests.service.processes import ROOT

PAGES = ["commands", "exchange", *sorted(page.stem for page in ROOT.glob("docs/tutorial-*.md"))]


def agrees(shown, printed):
    """Word for word, but that a number's last digits may differ between machines."""

    def words(line):
        return [float(w) if re.fullmatch(r"-?[\d.]*\d", w) else w for w in line.split()]

    expected = [pytest.approx(w, rel=0.01) if isinstance(w, float) else w for w in words(shown)]
    return words(printed) == expected


@pytest.mark.parametrize("page", PAGES)
def test_a_pages_examples(pfar, page):
    Path("delaware.csv").unlink()  # the page must fetch its own
    text = (ROOT / f"docs/{page}.md").read_text()
    blocks = re.findall(r"^```(sh|text|python)\n(.*?)^```", text, re.S | re.M)
    assert blocks
    printed = []
    for language, block in blocks:
        if language == "python":
            exec(block, {})
        elif language == "sh":
            commands = [shlex.split(line) for line in block.replace("\\\n", " ").splitlines()]
            assert {command[0] for command in commands} == {"pfar"}
            printed = "".join(pfar("", *command[1:]).output for command in commands).splitlines()
        else:
            for shown in block.splitlines():
                assert any(agrees(shown, line) for line in printed), "\n".join([shown, *printed])
    for picture in re.findall(r"\]\(images/tutorial-([^)]*)\)", text):
        assert Path(picture).read_bytes().startswith(b"\x89PNG")
