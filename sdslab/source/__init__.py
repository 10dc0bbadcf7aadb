"""A user's own sds.c, and the stand-ins that connect it to an emulated heap."""

from sdslab.source.library import Source, SourceLibrary

__all__ = ["Source", "SourceLibrary"]
