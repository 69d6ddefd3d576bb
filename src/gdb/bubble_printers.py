"""GDB pretty-printers for bubble::concurrent_map and bubble::concurrent_set: `source` this file.

They only read memory, so they work on core files, and they follow keys that a stopped thread was moving. The
encodings are those of include/bubble/detail/table, include/bubble/detail/storage and src/table/token.hpp.
"""

import struct
from collections.abc import Iterator
from enum import IntEnum
from typing import Any, NamedTuple

import gdb
import gdb.printing

WORD = 1 << 64
KIND_SHIFT = 61
SEQUENCE_SHIFT = 10
TOKEN_COUNT_BITS = 42
FACTORS = (0, 1, 0x9E3779B1, 0x6A09E667, 0xBB67AE85, 0x3C6EF373, 0xA54FF53B, 0x510E527F,
           0x9B05688D, 0x1F83D9AB, 0x5BE0CD19, 0xCBBB9D5D, 0x629A292B, 0x9159015B, 0x152FECD9, 0x67332667)
UNMIX_FIRST = pow(0x9E3779B97F4A7C15, -1, WORD)
UNMIX_SECOND = pow(0xD6E8FEB86659FD93, -1, WORD)
TAG_MASK, REVISION_TAG, LIST_TAG = 7, 2, 4
SCALARS = (gdb.TYPE_CODE_INT, gdb.TYPE_CODE_CHAR, gdb.TYPE_CODE_BOOL, gdb.TYPE_CODE_ENUM, gdb.TYPE_CODE_PTR)


class Kind(IntEnum):
    LIVE = 1
    NEW_CLAIM = 2
    MOVE_CLAIM = 3
    FROZEN = 4


class Phase(IntEnum):
    LEAVING = 2
    HELD = 3
    STASHED = 4
    LANDING = 5
    FROZEN = 7


class Layout(NamedTuple):
    ways: int
    key_bits: int


LAYOUTS = {"bubble::cache_line_buckets": Layout(4, 59), "bubble::single_slot_buckets": Layout(1, 57)}


class Hand(NamedTuple):
    phase: int
    sequence: int
    payload: int
    key: int


class Home(NamedTuple):
    """A key word and its payload, and the state of the slot or hand that holds them."""

    key: int
    payload: int
    state: Kind | Phase


def read_words(address: int, count: int) -> tuple[int, ...]:
    return struct.unpack(f"<{count}Q", gdb.selected_inferior().read_memory(address, 8 * count))


def word_in(field: Any) -> int:
    """The value of an 8-byte std::atomic, whatever the standard library calls its members."""
    return read_words(int(field.address), 1)[0]


class Table:
    def __init__(self, header: Any, layout: Layout) -> None:
        self.header = header
        self.layout = layout
        self.stride = int(header["size"]["stride"])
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
        shift = meta * FACTORS[choice] << 32
        return (floor + (meta + shift - floor) % (1 << self.layout.key_bits) - shift) % WORD

    def behind_claim(self, kind: int, meta: int, token: int) -> Iterator[Home]:
        """A leaving or landing hand is its key's home only while the claim that names it stands."""
        if token >> 63:
            victim = self.hand(token % (1 << 63) >> TOKEN_COUNT_BITS)
            if victim.phase == Phase.LEAVING and (victim.sequence - token) % (1 << TOKEN_COUNT_BITS) == 0:
                yield Home(victim.key, victim.payload, Phase.LEAVING)
        if kind == Kind.MOVE_CLAIM:
            carrier = self.hand(meta & self.hand_mask)
            if carrier.phase == Phase.LANDING:
                yield Home(carrier.key, carrier.payload, Phase.LANDING)

    def homes(self) -> Iterator[Home]:
        for index, meta, payload in self.slots():
            kind = meta >> KIND_SHIFT
            if kind in (Kind.LIVE, Kind.FROZEN):
                yield Home(self.key_at(index, meta), payload, Kind(kind))
            elif kind in (Kind.NEW_CLAIM, Kind.MOVE_CLAIM):
                yield from self.behind_claim(kind, meta, payload)
        for hand in map(self.hand, range(self.hand_mask + 1)):
            if hand.phase in (Phase.HELD, Phase.STASHED, Phase.FROZEN):
                yield Home(hand.key, hand.payload, Phase(hand.phase))


def unmix(key: int, seed: int) -> int:
    for factor in (UNMIX_FIRST, UNMIX_SECOND):
        key = int.from_bytes((key * factor % WORD).to_bytes(8, "big"), "little")
    return key * UNMIX_FIRST % WORD ^ seed


def from_bits(bits: int, kind: Any) -> Any:
    return gdb.Value(bits.to_bytes(8, "little")[:kind.sizeof], kind)


class MapPrinter:
    def __init__(self, value: Any) -> None:
        self.type = value.type.strip_typedefs().unqualified()
        self.storage = value["storage_"]

    def homes(self) -> Iterator[Home]:
        """Each key word once. By the One home invariant, a frozen key hides its copy in a later table."""
        layout = LAYOUTS[self.type.template_argument(5).name]
        chain = self.storage["table"]["chain_"]
        table_pointer = gdb.lookup_type("bubble::detail::table").pointer()
        frozen: set[int] = set()
        address = word_in(chain["root"])
        while address:
            header = gdb.Value(address).cast(table_pointer).dereference()
            for home in Table(header, layout).homes():
                if home.key not in frozen:
                    if home.state.name == "FROZEN":
                        frozen.add(home.key)
                    yield home
            address = word_in(header["next"])

    def inline_entries(self) -> Iterator[tuple[Any, Any]]:
        seed = int(self.storage["table"]["chain_"]["seed"])
        key_type, value_type = self.type.template_argument(0), self.type.template_argument(1)
        for home in self.homes():
            yield from_bits(unmix(home.key, seed), key_type), from_bits(home.payload, value_type)

    def node_entries(self) -> Iterator[tuple[Any, Any]]:
        core = next(field.type for field in self.storage.type.strip_typedefs().fields() if field.is_base_class)
        nodes = core.strip_typedefs().template_argument(4).name
        entry, revision = (gdb.lookup_type(f"{nodes}::{name}").pointer() for name in ("entry", "revision"))
        for home in self.homes():
            members: tuple[int, ...] = (home.payload,)
            if home.payload & TAG_MASK == LIST_TAG:
                start = home.payload & ~TAG_MASK
                members = read_words(start + 16, read_words(start + 8, 1)[0])
            for member in members:
                revised = member & TAG_MASK == REVISION_TAG
                node = gdb.Value(member & ~TAG_MASK).cast(revision if revised else entry)
                value = node["value"]
                if str(value.type.strip_typedefs()).startswith("bubble::detail::open_value<"):
                    value = from_bits(int(value["cell_"]["cell_"]["payload"]), self.type.template_argument(1))
                yield (node["origin"] if revised else node)["key"], value

    def entries(self) -> Iterator[tuple[Any, Any]]:
        inline = self.storage.type.strip_typedefs().name.startswith("bubble::detail::inline_storage<")
        return self.inline_entries() if inline else self.node_entries()

    def to_string(self) -> str:
        return "bubble::concurrent_map"

    def children(self) -> Iterator[tuple[str, Any]]:
        for index, (key, value) in enumerate(self.entries()):
            yield f"key{index}", key
            yield f"value{index}", value

    def display_hint(self) -> str:
        return "map"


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


def register() -> None:
    printers = gdb.printing.RegexpCollectionPrettyPrinter("bubble")
    printers.add_printer("concurrent_map", "^bubble::concurrent_map<.*>$", MapPrinter)
    printers.add_printer("concurrent_set", "^bubble::concurrent_set<.*>$", SetPrinter)
    gdb.printing.register_pretty_printer(gdb.current_objfile(), printers, replace=True)


register()
