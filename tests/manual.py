"""Running a page of the docs as its reader would."""

import re
from pathlib import Path

import tiny


def run_page(page, folder, python):
    """Its `sh` blocks in turn, then its `python` blocks as one program. Gives all that they print."""
    blocks = re.findall(r"^```(\w+)\n(.*?)^```", page.read_text(), re.MULTILINE | re.DOTALL)
    shell, program = ("".join(code for kind, code in blocks if kind == wanted) for wanted in ("sh", "python"))
    script = f'PATH="$1:$PATH"\n{shell}'
    printed = tiny.command("-ec", script, "sh", Path(python).parent, cwd=folder, program=["sh"])
    return printed + tiny.command("-W", "error", "-c", program, cwd=folder, program=[python])


def check_tutorial(root, folder, python):
    printed = run_page(root / "docs" / "tutorial.md", folder, python)
    assert re.search(r"Place +RVOT", printed) and re.search(r"^RVOT .* \d+ mm$", printed, re.MULTILINE)
    assert "does not rule it out" in printed
    for name in ("origin.png", "ischemia.png"):
        assert (folder / name).read_bytes().startswith(b"\x89PNG")
