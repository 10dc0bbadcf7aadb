"""What some dumps come to: the footprints of their sum, the remarks and the advice."""

from collections.abc import Sequence
from functools import cached_property

from attrs import frozen

from sdslab.studies.pricing.advice import Suggestion
from sdslab.studies.pricing.footprint import Footprint
from sdslab.studies.pricing.totals import footprint_of
from sdslab.studies.rdb import remarks, trials
from sdslab.studies.rdb.scan import Request, Shard
from sdslab.studies.rdb.writer import nearest_to, own_config


@frozen(slots=False)
class Findings:
    request: Request
    shards: Sequence[Shard]

    @cached_property
    def footprints(self) -> list[Footprint]:
        """One for each configuration."""
        return [
            remarks.with_eviction(
                footprint_of([shard.totals[place] for shard in self.shards], top=self.request.top),
                self.shards,
                sum(shard.unshared[place] for shard in self.shards),
            )
            for place in range(len(self.request.configs))
        ]

    @property
    def focus(self) -> Footprint:
        """The one that is shown in detail, since the others are compared with today's server."""
        own = own_config(self.shards[0].contents)
        return self.footprints[nearest_to(self.request.configs, own)]

    @cached_property
    def modules(self) -> dict[str, tuple[int, int]]:
        """Each module's keys and saved bytes."""
        found: dict[str, tuple[int, int]] = {}
        for shard in self.shards:
            for module, (keys, size) in shard.modules.items():
                before = found.get(module, (0, 0))
                found[module] = before[0] + keys, before[1] + size
        return found

    @cached_property
    def remarks(self) -> list[str]:
        return list(remarks.remarks(self.focus, self.shards, self.modules))

    @property
    def omissions(self) -> list[str]:
        """Those of the remarks that say what the total leaves out."""
        return list(remarks.omissions(self.focus, self.shards, self.modules))

    @cached_property
    def advice(self) -> list[Suggestion]:
        """It is empty unless the request asked for it."""
        if (place := self.request.advise_on) is None or not self.footprints[place].keys:
            return []
        servers = [shard.totals[place] for shard in self.shards]
        tried = [shard.tried for shard in self.shards if shard.tried]
        return trials.advise(self.footprints[place], servers, tried)
