"""Validate an SDS library: hold every function to a plain model of bytes, at every edge.

`contracts` says what each function promises. `probes`, `examples` and `sequences` write scripts of
calls, `trial` runs one, and `findings` groups those that fail by their cause.
"""

from sdslab.studies.check.findings import Finding
from sdslab.studies.check.sweep import Effort
from sdslab.studies.check.verdict import Report, Verdict, check, examine

__all__ = ["Effort", "Finding", "Report", "Verdict", "check", "examine"]
