"""Reading an RDB file as plain records. Nothing here knows what any server makes of them."""

from sdslab.inputs.rdb.dump import Dump

__all__ = ["Dump"]
