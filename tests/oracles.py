"""Real tools that tests compare against. Without one a test skips, or fails in CI."""

import importlib.util
import os
import shutil
import subprocess
import sys

import pytest

ZIG_TRIPLES = {
    "x86_64": "x86_64-linux-musl",
    "i386": "x86-linux-musl",
    "aarch64": "aarch64-linux-musl",
    "armv7": "arm-linux-musleabihf",
    "riscv64": "riscv64-linux-musl",
    "ppc64": "powerpc64-linux-musl",
    "ppc32": "powerpc-linux-musleabihf",
    "wasm32": "wasm32-wasi",
    "win64": "x86_64-windows-msvc",
}
QEMU = {"x86_64": "qemu-x86_64", "i386": "qemu-i386", "ppc64": "qemu-ppc64"}


def require(found, what):
    if not found:
        report = pytest.fail if os.environ.get("SDSLAB_REQUIRE_ORACLES") else pytest.skip
        report(f"needs {what}")
    return found


def program(name):
    return require(shutil.which(name), f"{name} on PATH")


def zig(*args):
    require(importlib.util.find_spec("ziglang"), "the ziglang package")
    done = subprocess.run([sys.executable, "-m", "ziglang", *map(str, args)], capture_output=True)
    assert done.returncode == 0, done.stderr.decode()
    return done.stdout.decode()


def real_output(source, target, folder):
    """What a C program prints when clang builds it for the target and QEMU runs it."""
    qemu = program(QEMU[target])
    path, binary = folder / "program.c", folder / f"program-{target}"
    path.write_text(source)
    flags = ["-std=gnu99", "-w", "-O0", "-fno-sanitize=undefined"]
    zig("cc", "-target", ZIG_TRIPLES[target], *flags, path, "-o", binary)
    return subprocess.run([qemu, binary], capture_output=True, check=True, timeout=60).stdout
