"""Reading lines at a prompt, with history and completion where the platform has readline."""

import os
import sys
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

_HISTORY_LINES = 1000


def _history_file(name: str) -> Path:
    state = os.environ.get("XDG_STATE_HOME") or Path.home() / ".local" / "state"
    return Path(state) / "sdslab" / f"{name}.history"


@contextmanager
def line_editing(name: str, words: Callable[[], Iterable[str]]) -> Iterator[None]:
    """Make `input` complete from `words()` and remember its lines from one day to the next."""
    try:
        import readline
    except ImportError:
        yield
        return

    def complete(start: str, index: int) -> str | None:
        matches = [word for word in words() if word.startswith(start)]
        return matches[index] if index < len(matches) else None

    readline.set_completer(complete)
    readline.set_completer_delims(" \t()[]{},;+-*/&|<>=!.~?\"'")
    is_libedit = "libedit" in (readline.__doc__ or "")
    readline.parse_and_bind("bind ^I rl_complete" if is_libedit else "tab: complete")
    readline.set_history_length(_HISTORY_LINES)
    history = _history_file(name)
    with suppress(OSError):
        readline.read_history_file(history)
    try:
        yield
    finally:
        with suppress(OSError):
            history.parent.mkdir(parents=True, exist_ok=True)
            readline.write_history_file(history)


def typed_lines(
    prompt: str, is_complete: Callable[[str], bool] = lambda text: True
) -> Iterator[str]:
    """Each input until end of file. Ctrl-C drops the one being typed."""
    interactive, text = sys.stdin.isatty(), ""
    while True:
        try:
            shown = "... " if text else prompt
            text += input(shown if interactive else "") + "\n"
        except KeyboardInterrupt:
            if not interactive:
                raise
            print()
            text = ""
            continue
        except EOFError:
            print(end="\n" * interactive)
            yield from filter(None, [text.strip()])
            return
        if is_complete(text):
            yield text.strip()
            text = ""
