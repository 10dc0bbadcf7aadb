"""A terminal's log of redis-cli, as `script` writes it, which has a line for every keystroke."""

import re

# redis-cli goes back to the margin and clears the line before it draws it again.
_REDRAW = b"\r\x1b[0K"
# It also breaks a line that is as wide as the terminal, and moves the cursor at the end.
_WRAP = re.compile(rb"(?<!\r)\r?\n\r(?=\r|\x1b)")
_CURSOR = re.compile(rb"\r\x1b\[[0-9]+C")
_SCRIPT_NOTE = re.compile(rb"^Script (?:started|done) on .*", re.MULTILINE)


def as_last_drawn(text: bytes) -> bytes:
    """Whole lines, each as it stood when Enter was pressed."""
    if _REDRAW not in text:
        return text
    lines = _WRAP.sub(b"\r", _SCRIPT_NOTE.sub(b"", text)).split(b"\n")
    return b"\n".join(_CURSOR.sub(b"", line.rpartition(_REDRAW)[2]).rstrip(b"\r") for line in lines)
