"""The `sdslab` process."""

import gc


def launch() -> None:
    # Imported modules are never garbage, and searching them for it is a tenth of a short run.
    gc.disable()
    from sdslab.cli import main

    gc.freeze()
    gc.enable()
    main()


if __name__ == "__main__":
    launch()
