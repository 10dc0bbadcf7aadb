"""The `sdslab` process."""

import gc
import os
import sys

_INTERRUPTED = 130
_OBJECTS_BETWEEN_COLLECTIONS = 100_000


def launch() -> None:
    try:
        _run()
    except (KeyboardInterrupt, SystemExit) as stop:
        if isinstance(stop, SystemExit) and stop.code != _INTERRUPTED:
            raise
        # Workers and unfinished files are gone by now, and freeing a large study takes seconds.
        os._exit(_INTERRUPTED)


def _run() -> None:
    # Imported modules are never garbage, and searching them for it is a tenth of a short run.
    # A command imports more of them later.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    from sdslab.cli import main

    gc.freeze()
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:  # the shell closed it
            setattr(sys, name, open(os.devnull, mode))  # noqa: SIM115
    main()


if __name__ == "__main__":
    launch()
