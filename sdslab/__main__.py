"""The `sdslab` process."""

import gc
import os
import sys


def launch() -> None:
    # Imported modules are never garbage, and searching them for it is a tenth of a short run.
    gc.disable()
    from sdslab.cli import main

    gc.freeze()
    gc.enable()
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the shell closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    main()


if __name__ == "__main__":
    launch()
