"""SDS on raw addresses: header layouts, each release's rules, and the functions."""

from sds.anatomy import Anatomy, Part, StringLibrary, dissect
from sds.core import SDS_NOINIT
from sds.headers import (
    SDS_TYPE_5,
    SDS_TYPE_8,
    SDS_TYPE_16,
    SDS_TYPE_32,
    SDS_TYPE_64,
    SDS_TYPE_BITS,
    SDS_TYPE_MASK,
)
from sds.library import Library
from sds.releases import RELEASES, MissingFunction, Release, Shrink, get_release

__all__ = [
    "RELEASES",
    "SDS_NOINIT",
    "SDS_TYPE_5",
    "SDS_TYPE_8",
    "SDS_TYPE_16",
    "SDS_TYPE_32",
    "SDS_TYPE_64",
    "SDS_TYPE_BITS",
    "SDS_TYPE_MASK",
    "Anatomy",
    "Library",
    "MissingFunction",
    "Part",
    "Release",
    "Shrink",
    "StringLibrary",
    "dissect",
    "get_release",
]
