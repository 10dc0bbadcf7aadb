"""Validate usable-size logic: call every allocating function at every edge, and test the result."""

from sdslab.studies.check.findings import Finding
from sdslab.studies.check.sweep import Report, check

__all__ = ["Finding", "Report", "check"]
