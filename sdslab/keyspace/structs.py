"""Each server's structs, declared to the layout engine."""

from emu import Struct, Types
from emu.types import MemberSpec
from sdslab.keyspace.releases import (
    Counting,
    DictStruct,
    Embedding,
    Fields,
    FieldTtls,
    KeyStorage,
    ServerRules,
    Skiplist,
    SlotIndex,
    Tables,
)


def pointers(types: Types, names: str) -> list[MemberSpec]:
    return [(name, types.void_pointer) for name in names.split()]


def _bit_fields(types: Types, **widths: int) -> list[MemberSpec]:
    return [(name, types.uint, bits) for name, bits in widths.items()]


def _robj(types: Types, rules: ServerRules) -> Struct:
    members = _bit_fields(types, type=4, encoding=4)
    if rules.key_storage is not KeyStorage.KVOBJ:
        members += [*_bit_fields(types, lru=24), ("refcount", types.int)]
    elif rules.expiry_before_object:
        members += _bit_fields(types, refcount=23, iskvobj=1, metabits=8, lru=24)
    elif rules.names_kvobj:
        members += _bit_fields(types, lru=24, iskvobj=1, expirable=1, refcount=30)
    elif rules.embedding is Embedding.OVER_POINTER:
        members += _bit_fields(types, lru=24, hasexpire=1, hasembkey=1, hasembval=1, refcount=29)
    else:
        members += _bit_fields(types, lru=24, hasexpire=1, hasembkey=1, refcount=30)
    robj = types.struct("robj", [*members, ("ptr", types.void_pointer)])
    robj.alias = "robj"
    return robj


def _table(types: Types, rules: ServerRules) -> Struct:
    pointer, ulong, short = types.void_pointer, types.ulong, types.short
    arrays, exponents = types.array(pointer, 2), types.array(types.schar, 2)
    members: list[MemberSpec] = [("type", pointer)]
    if rules.tables is Tables.BUCKETS:
        counts = types.array(types.size_t, 2)
        members += [("rehash_idx", types.ssize_t), ("tables", arrays), ("used", counts)]
        members += [("bucket_exp", exponents), ("pause_rehash", short)]
        members += [("pause_auto_shrink", short), ("child_buckets", counts)]
        if rules.table_tracks_iterators:
            members.append(("safe_iterators", pointer))
        return types.struct("hashtable", members)
    if rules.dict_struct is DictStruct.TWO_HALVES:
        sizes = [(name, ulong) for name in ("size", "sizemask", "used")]
        halves = types.array(types.struct("dictht", [("table", pointer), *sizes]), 2)
        members += [("privdata", pointer), ("ht", halves), ("rehashidx", types.long)]
        iterators = ("iterators", types.int if rules.narrow_counts else ulong)
        last = iterators if rules.counts_iterators else ("pauserehash", short)
        return types.struct("dict", [*members, last])
    members += [("ht_table", arrays), ("ht_used", types.array(ulong, 2))]
    pause = types.uint if rules.tables is Tables.NO_VALUE else short
    members += [("rehashidx", types.long), ("pauserehash", pause), ("ht_size_exp", exponents)]
    if rules.dict_struct is DictStruct.PAUSABLE:
        members.append(("pauseAutoResize", short))
    return types.struct("dict", members)


def _bucket(types: Types) -> Struct:
    """As many pointers as fit a cache line beside a bit and a byte of hash for each."""
    count, bits = (7, types.uchar) if types.target.bits == 64 else (12, types.ushort)
    members: list[MemberSpec] = [("chained", bits, 1), ("presence", bits, count)]
    members += [("hashes", types.array(types.uchar, count))]
    members += [("entries", types.array(types.void_pointer, count))]
    return types.struct("hashtableBucket", members)


def _quicklist(types: Types, rules: ServerRules) -> tuple[Struct, Struct, Struct]:
    pointer, ulong = types.void_pointer, types.ulong
    size, data = (types.size_t, "entry") if rules.listpacks else (types.uint, "zl")
    width = 14 if rules.bookmarks and types.target.bits == 32 else 16
    members: list[MemberSpec] = [("head", pointer), ("tail", pointer)]
    members += [("count", ulong), ("len", types.uint if rules.narrow_counts else ulong)]
    if rules.counting is Counting.REQUESTS:
        members.append(("alloc_size", types.size_t))
    members += [("fill", types.int, width), *_bit_fields(types, compress=width)]
    if rules.bookmarks:
        members += _bit_fields(types, bookmark_count=4)
    bits = _bit_fields(types, count=16, encoding=2, container=2, recompress=1, attempted_compress=1)
    last = {"dont_compress": 1, "extra": 9} if rules.listpacks else {"extra": 10}
    links: list[MemberSpec] = [("prev", pointer), ("next", pointer), (data, pointer), ("sz", size)]
    return (
        types.struct("quicklist", members),
        types.struct("quicklistNode", [*links, *bits, *_bit_fields(types, **last)]),
        types.struct("quicklistLZF", [("sz", size), ("compressed", types.array(types.char))]),
    )


def list_structs(types: Types) -> tuple[Struct, Struct]:
    members = [*pointers(types, "head tail dup free match"), ("len", types.ulong)]
    node = types.struct("listNode", pointers(types, "prev next value"))
    return types.struct("list", members), node


def _skiplist(types: Types, rules: ServerRules) -> tuple[Struct, Struct, Struct]:
    pointer, ulong = types.void_pointer, types.ulong
    span = types.uint if rules.narrow_spans else ulong
    level = types.struct("zskiplistLevel", [("forward", pointer), ("span", span)])
    node: list[MemberSpec] = [("score", types.double), ("backward", pointer)]
    node.append(("level", types.array(level)))
    whole: list[MemberSpec] = [("header", pointer), ("tail", pointer), ("length", ulong)]
    whole.append(("level", types.int))
    if rules.skiplist is Skiplist.SEPARATE_MEMBERS:
        node.insert(0, ("obj" if rules.object_members else "ele", pointer))
    elif rules.skiplist is Skiplist.EMBEDDED_MEMBERS:
        whole.append(("alloc_size", types.size_t))
    else:
        # The head needs no score and has nothing behind it, so those places hold these.
        length = types.union(None, [("score", types.double), ("length", ulong)])
        levels = types.array(level, rules.skiplist_levels)
        whole = [("length", length), ("tail", pointer), ("level", levels)]
    return types.struct("zskiplist", whole), types.struct("zskiplistNode", node), level


def rax_structs(types: Types, rules: ServerRules) -> tuple[Struct, Struct]:
    members: list[MemberSpec] = [("head", types.void_pointer)]
    members += [("numele", types.ullong), ("numnodes", types.ullong)]
    if rules.rax_tracks_bytes:
        members.append(("alloc_size", types.size_t))
    if rules.leafless_rax:
        members.append(("keyFixedLen", types.uint))
    header = _bit_fields(types, iskey=1, isnull=1, iscompr=1, size=29)
    node = types.struct("raxNode", [*header, ("data", types.array(types.uchar))])
    return types.struct("rax", members), node


def _table_metadata(types: Types, rules: ServerRules) -> tuple[Struct, Struct]:
    base: list[MemberSpec] = [("rehashing_node", types.void_pointer)]
    if rules.tables_know_store:
        base.append(("kvs", types.void_pointer))
    members = list(base)
    if rules.slot_statistics:
        counters = ("cpu_usec", "network_bytes_in", "network_bytes_out")
        members += [("alloc_size", types.size_t), *((name, types.ullong) for name in counters)]
    if rules.slot_histograms:
        # Five types of value, and a bin for each power of two.
        members.append(("keysizes_hist", types.array(types.array(types.llong, 60), 5)))
    return types.struct("kvstoreDictMetaBase", base), types.struct("kvstoreDictMetadata", members)


class FieldExpiryStructs:
    """The vector is Valkey's, and the others are Redis's."""

    def __init__(self, types: Types, rules: ServerRules) -> None:
        pointer, uint = types.void_pointer, types.uint
        time: list[MemberSpec] = [("expireTimeLo", uint), ("expireTimeHi", types.ushort)]
        place = _bit_fields(types, lastInSegment=1, firstItemBucket=1, lastItemBucket=1, numItems=5)
        state = _bit_fields(types, trash=1, userData=3, reserved=4)
        meta = types.struct("ExpireMeta", [*time, *place, *state, ("next", pointer)])
        self.expire_meta = meta
        # An object that does not hold its key needs a way back to it.
        key = pointers(types, "key") if rules.key_storage is KeyStorage.SEPARATE else []
        self.listpack_ex = types.struct("listpackEx", [("meta", meta), *key, ("lp", pointer)])
        total: list[MemberSpec] = [("alloc_size", types.size_t)] if rules.tables_track_bytes else []
        metadata = [*total, ("expireMeta", meta), ("hfe", pointer), *key]
        self.dict_metadata = types.struct(
            "htMetadataEx" if total else "dictExpireMetadata", metadata
        )
        first: list[MemberSpec] = [("head", pointer), ("totalItems", uint), ("numSegs", uint)]
        self.first_segment = types.struct("FirstSegHdr", first)
        self.next_segment = types.struct("NextSegHdr", pointers(types, "head prevSeg firstSeg"))
        counts: list[MemberSpec] = [("len", types.ullong, 30), ("alloc", types.ullong, 34)]
        self.vector = types.struct("pVector", [*counts, ("data", types.array(pointer))])

    def in_use(self, rules: ServerRules) -> tuple[Struct, ...]:
        if rules.field_ttls is FieldTtls.EBUCKETS:
            own = (self.expire_meta, self.listpack_ex, self.dict_metadata)
            return (*own, self.first_segment, self.next_segment)
        return (self.vector,) if rules.field_ttls is FieldTtls.VOLATILE_SET else ()


class ServerStructs:
    def __init__(self, types: Types, rules: ServerRules) -> None:
        self._rules, pointer = rules, types.void_pointer
        self.robj, self.table, self.bucket = (
            _robj(types, rules),
            _table(types, rules),
            _bucket(types),
        )
        # The 64-bit members are why an entry is 24 bytes even on some 32-bit targets.
        value = types.union(None, [("val", pointer), ("u64", types.ullong), ("d", types.double)])
        entry: list[MemberSpec] = [("key", pointer), ("v", value), ("next", pointer)]
        self.entry = types.struct("dictEntry", entry)
        slot_links = pointers(types, "slot_prev slot_next")
        self.linked_entry = types.struct("clusterDictEntry", entry + slot_links)
        links = "next key" if rules.tables is Tables.NO_VALUE else "key next"
        self.no_value_entry = types.struct("dictEntryNoValue", pointers(types, links))
        key_part: list[MemberSpec] = [("key_header_size", types.uchar)]
        key_part.append(("key_buf", types.array(types.uchar)))
        self.key_entry = types.struct("dictEntryEmbedded", entry[1:] + key_part)
        counts = [(name, types.uint) for name in ("encoding", "length")]
        self.intset = types.struct("intset", [*counts, ("contents", types.array(types.schar))])
        table = "ht" if rules.tables is Tables.BUCKETS else "dict"
        self.zset = types.struct("zset", [(table, pointer), ("zsl", pointer)])
        self.quicklist, self.node, self.lzf = _quicklist(types, rules)
        self.linked_list, self.list_node = list_structs(types)
        self.skiplist, self.skip_node, self.level = _skiplist(types, rules)
        self.rax, self.rax_node = rax_structs(types, rules)
        # What lies behind the struct of a table that is made on demand: any, and one of keys.
        self.table_metadata, self.key_table_metadata = _table_metadata(types, rules)
        self.field_expiry = FieldExpiryStructs(types, rules)

    @property
    def in_use(self) -> tuple[Struct, ...]:
        """Those that this server has."""
        rules = self._rules
        present = {
            self.entry: rules.fields in (Fields.STRINGS, Fields.IMMUTABLE_NAMES),
            self.no_value_entry: rules.tables not in (Tables.DICTIONARIES, Tables.BUCKETS),
            self.key_entry: rules.key_storage is KeyStorage.EMBEDDED,
            self.bucket: rules.tables is Tables.BUCKETS,
        }
        links = [struct for struct in present if present[struct]]
        linked = (self.linked_list, self.list_node)
        lists = (self.quicklist, self.node) if rules.quicklists else linked
        sets = (self.intset, self.zset, self.skiplist, self.skip_node)
        return (self.robj, *links, self.table, *lists, *sets, *self.field_expiry.in_use(rules))

    @property
    def in_cluster(self) -> tuple[Struct, ...]:
        """Those by which a cluster node finds the keys of a slot."""
        return {
            SlotIndex.SKIPLIST: (),
            SlotIndex.RADIX_TREE: (self.rax, self.rax_node),
            SlotIndex.ENTRY_LINKS: (self.linked_entry,),
            SlotIndex.TABLES: (self.key_table_metadata,),
        }[self._rules.slot_index]
