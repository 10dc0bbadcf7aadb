"""Run the measurements and print one table: python -m benchmarks [TOPIC...]"""

import os
import pkgutil
import platform
import sys
from importlib import import_module
from pathlib import Path
from tempfile import TemporaryDirectory

from sdslab.views.terminal import Terminal


def main() -> None:
    """A topic is a module here with a function called `rows`."""
    found = [each.name for each in pkgutil.iter_modules([str(Path(__file__).parent)])]
    modules = {name: import_module(f"benchmarks.{name}") for name in found if name != "__main__"}
    topics = {name: module.rows for name, module in modules.items() if hasattr(module, "rows")}
    if unknown := set(sys.argv[1:]) - topics.keys():
        sys.exit(f"no topic {min(unknown)}; the topics are {', '.join(topics)}")
    with TemporaryDirectory() as folder:
        # Both sides of a ratio get cached bytecode, as an installed package has.
        os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
        os.environ["PYTHONPYCACHEPREFIX"] = folder
        rows = [row for name in sys.argv[1:] or topics for row in topics[name](Path(folder))]
    terminal = Terminal()
    terminal.heading(f"Python {platform.python_version()} on {platform.machine()}")
    terminal.table(
        ["<measure", "result", "must", "goal", "<"],
        [
            [r.measure, f"{r.value:.2f}", str(r.must or ""), str(r.goal or ""), r.verdict]
            for r in rows
        ],
    )
    sys.exit(any(row.verdict == "MISSED" for row in rows))


main()
