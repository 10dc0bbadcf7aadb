"""A dump's files, modules, advice and explained keys as records."""

from collections.abc import Sequence

from attrs import asdict

from sdslab.studies.pricing.advice import Suggestion
from sdslab.studies.rdb.explaining import Explanation
from sdslab.studies.rdb.findings import Findings
from sdslab.studies.rdb.remarks import recorded_memory
from sdslab.studies.rdb.scan import Shard
from sdslab.studies.rdb.writer import writer_of
from sdslab.views.data import Record
from sdslab.views.data.footprint import key_record


def _file_record(shard: Shard) -> Record:
    return {
        "name": shard.name,
        "rdb_version": shard.contents.version,
        "written_by": writer_of(shard.contents.fields),
        "checksum_verified": shard.contents.has_checksum,
        "keys": sum(each.keys for each in shard.populations.values()),
        "expired": shard.expired,
        "expired_fields": shard.expired_fields,
        "left_out": shard.left_out,
        "used_memory": recorded_memory(shard),
    }


def about_dumps(it: Findings, advice: Sequence[Suggestion] | None) -> Record:
    """What JSON has beside the footprints."""
    return {
        "files": list(map(_file_record, it.shards)),
        "modules": [
            {"module": name, "keys": keys, "bytes_in_file": size}
            for name, (keys, size) in it.modules.items()
        ],
        "remarks": it.remarks,
        "advice": None if advice is None else list(map(suggestion_record, advice)),
    }


def suggestion_record(it: Suggestion) -> Record:
    return asdict(it, filter=lambda field, _: field.name not in ("config", "footprint", "cluster"))


def explanation_record(it: Explanation) -> Record:
    return {
        **it.config.record(),
        "file": it.file,
        **key_record(it.cost),
        "estimated_because": it.estimated_because,
        "blocks": [asdict(block) for block in it.blocks],
    }
