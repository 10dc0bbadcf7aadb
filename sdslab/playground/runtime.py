"""The npm packages that the playground loads: Pyodide, and CodeMirror's modules."""

import json
from collections.abc import Iterator
from pathlib import Path

from attrs import frozen

from sdslab.errors import InputError

PUBLIC_HOST = "https://cdn.jsdelivr.net/npm"


@frozen
class Package:
    """`entry` is the module to import, and `others` are the files that it loads."""

    name: str
    version: str
    entry: str = "dist/index.js"
    others: tuple[str, ...] = ()

    def __str__(self) -> str:
        return f"{self.name}@{self.version}"

    def url(self, *, local: bool) -> str:
        return f"{'./runtime' if local else PUBLIC_HOST}/{self}/{self.entry}"


PYODIDE = Package(
    "pyodide",
    "314.0.8",
    "pyodide.mjs",
    ("pyodide.asm.mjs", "pyodide.asm.wasm", "python_stdlib.zip", "pyodide-lock.json"),
)
EDITOR = (
    Package("@codemirror/commands", "6.11.2"),
    Package("@codemirror/language", "6.13.1"),
    Package("@codemirror/legacy-modes", "6.5.5", "mode/clike.js"),
    Package("@codemirror/state", "6.7.6"),
    Package("@codemirror/streamparser", "6.0.0"),
    Package("@codemirror/view", "6.44.3"),
    Package("@lezer/common", "1.5.7"),
    Package("@lezer/highlight", "1.2.5"),
    Package("@marijn/find-cluster-break", "1.0.4", "src/index.js"),
    Package("crelt", "1.0.7", "index.js"),
    Package("style-mod", "4.1.5", "src/style-mod.js"),
    Package("w3c-keyname", "2.2.8", "index.js"),
)
PACKAGES = (PYODIDE, *EDITOR)


def _version_in(folder: Path) -> str | None:
    try:
        return str(json.loads((folder / "package.json").read_bytes())["version"])
    except (OSError, ValueError, KeyError, TypeError):
        return None


def local_files(folder: Path) -> Iterator[tuple[str, bytes]]:
    """The packages' files by their place in the site, from where npm installed them."""
    modules = folder / "node_modules" if (folder / "node_modules").is_dir() else folder
    prefix = modules.parent if modules.name == "node_modules" else folder
    advice = f"install it with: npm install --prefix {prefix} $(sdslab playground --packages)"
    for package in PACKAGES:
        source = modules / package.name
        if (version := _version_in(source)) != package.version:
            found = f"{package.name}@{version}, not" if version else "no"
            raise InputError(f"--runtime: {modules} has {found} {package}; {advice}")
        # The licence goes wherever the code does; Pyodide names its own in package.json.
        notice = "LICENSE" if (source / "LICENSE").is_file() else "package.json"
        for name in (package.entry, *package.others, notice):
            if not (source / name).is_file():
                raise InputError(f"--runtime: {source / name} is missing; {advice}")
            yield f"runtime/{package}/{name}", (source / name).read_bytes()
