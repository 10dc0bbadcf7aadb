"""MEMORY MALLOC-STATS in the Redis tab: the picture of the slabs, and what it means."""

import re

from sdslab.config import Config
from sdslab.keyspace import Keyspace
from sdslab.runner.cells import Json
from sdslab.studies.commands import Settings, keyspace_for, without_slabs
from sdslab.views.slabs import CAPTION, Snapshot, slab_picture
from sdslab.views.text.fragmentation import RSS_NOTE, fragmentation_sentences

_ASKS = re.compile(r"malloc-stats|^\s*#\s*sdslab:.*--fragmentation", re.IGNORECASE | re.MULTILINE)


def keyspace_to_run(text: str, config: Config, settings: Settings) -> Keyspace:
    """It has the thread cache if the commands ask about the slabs, and they are modelled."""
    has_cache = bool(_ASKS.search(text)) and not without_slabs(config)
    return keyspace_for(config, settings, thread_cache=has_cache)


def slabs_of(keyspace: Keyspace) -> Json:
    """`slabs` is HTML in which the keys' names are escaped."""
    if not keyspace.heap.has_thread_cache or keyspace.client.queue is not None:
        return {}
    held, residents = keyspace.fragmentation(), keyspace.residents()
    return {
        "slabs": slab_picture([Snapshot("Now", held, residents)]),
        "notes": [*fragmentation_sentences(held, residents), RSS_NOTE, CAPTION],
    }
