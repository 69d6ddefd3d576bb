"""GDB pretty-printers for bubble's containers, accessors, and the unordered containers' iterators and node
handles: `source` this file.

They only read memory, so they work on core files, and they follow keys that a stopped thread was moving. The
encodings are those of include/bubble/detail/table, include/bubble/detail/storage and src/table/token.hpp.
"""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import gdb
import gdb.printing
import gdb.types

WORD = 1 << 64
KIND_SHIFT = 61
SEQUENCE_SHIFT = 10
TOKEN_COUNT_BITS = 42
LATER_FACTORS = (0x9E3779B1, 0x6A09E667, 0xBB67AE85, 0x3C6EF373, 0xA54FF53B, 0x510E527F,
                 0x9B05688D, 0x1F83D9AB, 0x5BE0CD19, 0xCBBB9D5D, 0x629A292B, 0x9159015B, 0x152FECD9, 0x67332667)
UNMIX = pow(0xD6E8FEB86659FD93, -1, WORD)
TAG_MASK, REVISION_TAG, LIST_TAG = 7, 2, 4
ENDS_RUN, JOINS_RUN = 1, 2


class Kind(IntEnum):
    LIVE = 1
    NEW_CLAIM = 2
    MOVE_CLAIM = 3
    FROZEN = 4


class HandStatus(IntEnum):
    LEAVING = 2
    HELD = 3
    STASHED = 4
    LANDING = 5
    FROZEN = 7


class Layout(NamedTuple):
    ways: int
    key_bits: int
    factors: tuple[int, ...]


LAYOUTS = {"bubble::cache_line_buckets": Layout(4, 59, (1, 0, *LATER_FACTORS)),
           "bubble::single_slot_buckets": Layout(1, 57, (0, 1, *LATER_FACTORS))}


class Hand(NamedTuple):
    status: int
    sequence: int
    payload: int
    key: int


class Holder(NamedTuple):
    """A key word and its payload, and the state of the slot or hand that holds them."""

    key: int
    payload: int
    state: Kind | HandStatus


def read_words(address: int, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}Q", gdb.selected_inferior().read_memory(address, 8 * count))


def word_in(field: Any) -> int:
    """The value of an 8-byte std::atomic, whatever the standard library calls its members."""
    return read_words(int(field.address), 1)[0]


class Table:
    def __init__(self, header: Any, layout: Layout) -> None:
        self.header = header
        self.layout = layout
        self.stride = int(header["geometry"]["stride"])
        self.hand_mask = int(header["hand_mask"])
        self.hands = int(header["hands"])
        self.hand_bytes = header["hands"].type.target().sizeof

    def hand(self, index: int) -> Hand:
        meta, payload, key = read_words(self.hands + index * self.hand_bytes, 3)
        return Hand(meta & 15, meta >> SEQUENCE_SHIFT, payload, key)

    def slots(self) -> Iterator[tuple[int, int, int]]:
        """Index, meta and payload. Reads in pieces, as GDB usually wants the first few entries only."""
        count = int(self.header["slot_count"])
        for start in range(0, count, 4096):
            words = read_words(int(self.header.address + 1) + 16 * start, 2 * min(4096, count - start))
            yield from zip(range(start, count), words[::2], words[1::2])

    def key_at(self, index: int, meta: int) -> int:
        choice = meta % (1 << KIND_SHIFT) >> self.layout.key_bits
        floor = index // self.layout.ways * self.stride
        shift = meta * self.layout.factors[choice] << 32
        return (floor + (meta + shift - floor) % (1 << self.layout.key_bits) - shift) % WORD

    def behind_claim(self, kind: int, meta: int, token: int) -> Iterator[Holder]:
        """A leaving or landing hand is its key's holder only while the claim that names it stands."""
        if token >> 63:
            victim = self.hand(token % (1 << 63) >> TOKEN_COUNT_BITS)
            if victim.status == HandStatus.LEAVING and (victim.sequence - token) % (1 << TOKEN_COUNT_BITS) == 0:
                yield Holder(victim.key, victim.payload, HandStatus.LEAVING)
        if kind == Kind.MOVE_CLAIM:
            carrier = self.hand(meta & self.hand_mask)
            if carrier.status == HandStatus.LANDING:
                yield Holder(carrier.key, carrier.payload, HandStatus.LANDING)

    def holders(self) -> Iterator[Holder]:
        for index, meta, payload in self.slots():
            kind = meta >> KIND_SHIFT
            if kind in (Kind.LIVE, Kind.FROZEN):
                yield Holder(self.key_at(index, meta), payload, Kind(kind))
            elif kind in (Kind.NEW_CLAIM, Kind.MOVE_CLAIM):
                yield from self.behind_claim(kind, meta, payload)
        for hand in map(self.hand, range(self.hand_mask + 1)):
            if hand.status in (HandStatus.HELD, HandStatus.STASHED, HandStatus.FROZEN):
                yield Holder(hand.key, hand.payload, HandStatus(hand.status))


def unmix(key: int, seed: int) -> int:
    for _ in range(2):
        key = int.from_bytes((key * UNMIX % WORD).to_bytes(8, "big"), "little")
    return key * UNMIX % WORD ^ seed


def from_bits(bits: int, kind: Any) -> Any:
    return gdb.Value(bits.to_bytes(8, "little")[:kind.sizeof], kind)


def object_at(address: int, kind: Any) -> Any:
    return gdb.Value(address).cast(kind.pointer()).dereference()


def members_of(payload: int) -> list[int]:
    """The nodes of one key word."""
    if payload & TAG_MASK != LIST_TAG:
        return [payload]
    start = payload & ~TAG_MASK
    return [member for member in read_words(start + 8, read_words(start, 1)[0]) if member != 0]


class MapPrinter:
    NAME = "bubble::concurrent_map"

    def __init__(self, value: Any) -> None:
        self.type = value.type.strip_typedefs().unqualified()
        self.key_type, self.value_type = self.type.template_argument(0), self.type.template_argument(1)
        fields = value["owner_"]["fields_"]
        self.chain = fields["table"]["chain_"]
        self.layout = LAYOUTS[fields["table"].type.strip_typedefs().template_argument(0).name]
        self.format = fields["format"]

    def holders(self) -> Iterator[Holder]:
        """Each key word once. By the One holder invariant, a frozen key hides its copy in a later table."""
        table_pointer = gdb.lookup_type("bubble::detail::table").pointer()
        frozen: set[int] = set()
        address = word_in(self.chain["root"])
        while address:
            header = gdb.Value(address).cast(table_pointer).dereference()
            for holder in Table(header, self.layout).holders():
                if holder.key not in frozen:
                    if holder.state.name == "FROZEN":
                        frozen.add(holder.key)
                    yield holder
            address = word_in(header["next"])

    def key_of(self, key_word: int, node: int) -> Any:
        if self.format["key_in_word"]:
            return from_bits(unmix(key_word, int(self.chain["seed"])), self.key_type)
        if node & REVISION_TAG:
            node = read_words((node & ~TAG_MASK) + (self.value_type.sizeof + 7) // 8 * 8, 1)[0]
        address = (node & ~TAG_MASK) + int(self.format["key_at"])
        if self.key_type.strip_typedefs().name != "bubble::string_key":
            return object_at(address, self.key_type)
        characters = gdb.Value(address + 8).cast(gdb.lookup_type("char").pointer())
        return characters.lazy_string(length=read_words(address, 1)[0])

    def entries(self) -> Iterator[tuple[Any, Any]]:
        for holder in self.holders():
            if not self.format["in_node"]:
                yield self.key_of(holder.key, 0), from_bits(holder.payload, self.value_type)
                continue
            for node in members_of(holder.payload):
                if not self.format["atomic_value"]:
                    yield self.key_of(holder.key, node), object_at(node & ~TAG_MASK, self.value_type)
                    continue
                erased, bits = read_words(node & ~TAG_MASK, 2)
                if not erased:
                    yield self.key_of(holder.key, node), from_bits(bits, self.value_type)

    def to_string(self) -> str:
        return self.NAME

    def children(self) -> Iterator[tuple[str, Any]]:
        for index, (key, value) in enumerate(self.entries()):
            yield f"key{index}", key
            yield f"value{index}", value

    def display_hint(self) -> str:
        return "map"


class HashMapPrinter(MapPrinter):
    NAME = "bubble::concurrent_hash_map"

    def entries(self) -> Iterator[tuple[Any, Any]]:
        """A node is an 8-byte lock and then a pair."""
        key_at = max(8, self.key_type.alignof, self.value_type.alignof)
        value_at = key_at - (-self.key_type.sizeof // self.value_type.alignof * self.value_type.alignof)
        for holder in self.holders():
            for node in members_of(holder.payload):
                yield object_at(node + key_at, self.key_type), object_at(node + value_at, self.value_type)


class AccessorPrinter:
    def __init__(self, value: Any) -> None:
        self.lock = value["lock_"]

    def to_string(self) -> str:
        return "empty accessor" if int(self.lock["entry_"]) == 0 else f"{str(self.lock['mode_']).split(':')[-1]} of"

    def children(self) -> Iterator[tuple[str, Any]]:
        if int(self.lock["entry_"]) != 0:
            yield from ((name, self.lock["entry_"]["pair"][name]) for name in ("first", "second"))


class SetPrinter:
    def __init__(self, value: Any) -> None:
        self.map = MapPrinter(value["map_"])

    def to_string(self) -> str:
        return "bubble::concurrent_set"

    def children(self) -> Iterator[tuple[str, Any]]:
        for index, (key, _) in enumerate(self.map.entries()):
            yield f"[{index}]", key

    def display_hint(self) -> str:
        return "array"


def entry_in(node: int, kind: Any) -> Any:
    """A node of an unordered container is an 8-byte link and then an entry."""
    return object_at(node + max(8, kind.alignof), kind)


class UnorderedPrinter:
    """Follows the runs, as an iterator does. It leaves out an entry that is in the table but in no run yet."""

    def __init__(self, value: Any) -> None:
        container = gdb.types.get_basic_type(value.type)
        self.name = str(container.name).partition("<")[0]
        self.first_run = value["owner_"]["fields_"]["order"]["first_"]
        self.entry_type = container.fields()[0].type.template_argument(1)  # of concurrent_unordered_base

    def nodes(self) -> Iterator[int]:
        run = word_in(self.first_run)
        while run:
            node, link_of_top, run = read_words(run, 3)
            while node and not node & ENDS_RUN:
                yield node
                link = read_words(node, 1)[0]
                # A thread may have stopped between pushing the top node and storing its link.
                node = link_of_top if link & JOINS_RUN else link

    def to_string(self) -> str:
        return self.name

    def children(self) -> Iterator[tuple[str, Any]]:
        for index, node in enumerate(self.nodes()):
            entry = entry_in(node, self.entry_type)
            if self.display_hint() == "map":
                yield f"key{index}", entry["first"]
                yield f"value{index}", entry["second"]
            else:
                yield f"[{index}]", entry

    def display_hint(self) -> str:
        return "map" if self.name.endswith("map") else "array"


class IteratorPrinter:
    ENTRY_ARGUMENT, WHEN_NULL = 0, "end iterator"

    def __init__(self, value: Any) -> None:
        self.node = int(value["node_"])
        self.entry_type = gdb.types.get_basic_type(value.type).template_argument(self.ENTRY_ARGUMENT)

    def to_string(self) -> Any:
        return entry_in(self.node, self.entry_type) if self.node else self.WHEN_NULL


class NodeHandlePrinter(IteratorPrinter):
    ENTRY_ARGUMENT, WHEN_NULL = 1, "empty node handle"


def register() -> None:
    printers = gdb.printing.RegexpCollectionPrettyPrinter("bubble")
    printers.add_printer("concurrent_map", "^bubble::concurrent_map<.*>$", MapPrinter)
    printers.add_printer("concurrent_hash_map", "^bubble::concurrent_hash_map<.*>$", HashMapPrinter)
    printers.add_printer("accessor", "^bubble::concurrent_hash_map<.*>::(const_)?accessor$", AccessorPrinter)
    printers.add_printer("concurrent_set", "^bubble::concurrent_set<.*>$", SetPrinter)
    printers.add_printer("concurrent_unordered", "^bubble::concurrent_unordered_(map|set)<.*>$", UnorderedPrinter)
    printers.add_printer("unordered_iterator", "^bubble::detail::unordered_iterator<.*>$", IteratorPrinter)
    printers.add_printer("node_handle", "^bubble::detail::extracted_node<.*>$", NodeHandlePrinter)
    gdb.printing.register_pretty_printer(gdb.current_objfile(), printers, replace=True)


register()
