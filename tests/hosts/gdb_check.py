"""Runs inside GDB on gdb_subject.cpp, with the printers loaded. Exits with 0 only if every check holds."""

import re
import traceback

import gdb

SKIPPED = 77


def run(command: str) -> str:
    return str(gdb.execute(command, to_string=True))


def printed(name: str) -> str:
    return run(f"output {name}")


def expect(name: str, *allowed: str) -> None:
    assert printed(name) in allowed, f"{name} printed as {printed(name)}"


def next_checkpoint() -> None:
    run("continue")
    run("finish")


def check_small_maps() -> None:
    expect("empty", "bubble::concurrent_map")
    expect("points", "bubble::concurrent_map = {[112 'p'] = {x = -1, y = 2}}")
    expect("numbers", "bubble::concurrent_set = {-5}")
    expect("scalars", 'bubble::concurrent_map = {["hits"] = -3}')
    expect("single", 'bubble::concurrent_map = {["key"] = "new"}')
    expect("colliding", 'bubble::concurrent_map = {["kept"] = "old", ["revised"] = "new"}')
    expect("keyless", 'bubble::concurrent_map = {[-7] = "seven"}')
    expect("long_key", 'bubble::concurrent_map = {["more than fifteen characters"] = {x = 3, y = 4}}')
    expect("text", 'bubble::concurrent_map = {["text"] = "new"}')
    expect("empty_text", 'bubble::concurrent_set = {""}')
    expect("locked", "bubble::concurrent_hash_map = {[107 'k'] = \"held\"}")
    expect("writer", "writer of = {first = 107 'k', second = \"held\"}")
    expect("idle", "empty accessor")


def check_unordered() -> None:
    expect("aligned", "bubble::concurrent_unordered_map = {[3] = {number = 30}, [1] = {number = 10}}")
    expect("found", "{first = 1, second = {number = 10}}")
    expect("missed", "end iterator")
    expect("extracted", "{first = 2, second = {number = 20}}")
    expect("not_extracted", "empty node handle")
    expect("no_words", "bubble::concurrent_unordered_set")
    expect("words", 'bubble::concurrent_unordered_set = {"in another lane", "second", "first"}')


def check_numbers(expression: str) -> None:
    """Every finished insert is listed once. The one under way may be too."""
    count = int(gdb.parse_and_eval("inserted"))
    pairs = sorted((int(key), int(value)) for key, value in re.findall(r"\[(-?\d+)\] = (-?\d+)", printed(expression)))
    assert len(pairs) in (count, count + 1), f"{len(pairs)} entries after {count} inserts"
    assert pairs == [(key, -key) for key in range(len(pairs))], pairs


def check_while_stepping(name: str, wanted: set[str], then: int) -> None:
    """Takes steps of a few instructions until keys were seen in each wanted state, and `then` more."""
    subject = gdb.parse_and_eval(name).address.dereference()
    gdb.set_convenience_variable("subject", subject.address)
    printer = gdb.default_visualizer(subject)
    previous = None
    while wanted or (then := then - 1) > 0:
        holders = list(printer.holders())
        if holders != previous:
            check_numbers("*$subject")
            wanted -= {holder.state.name for holder in holders}
            previous = holders
        assert gdb.newest_frame().name() != "checkpoint", f"never saw {wanted}"
        run("stepi 5")


def check_while_linking() -> None:
    """Stops just after the CAS that pushes a node, when the node does not yet have its link."""
    subject = gdb.parse_and_eval("linking").address.dereference()
    gdb.set_convenience_variable("subject", subject.address)
    check_numbers("*$subject")
    run("tbreak bubble::detail::write_link")
    run("continue")
    assert gdb.newest_frame().older().name() == "bubble::detail::push_node", "the insert stored some other link"
    assert printed("*$subject").startswith("bubble::concurrent_unordered_map = {[40] = -40, [39] = -39,")
    check_numbers("*$subject")


def main() -> int:
    for setting in ("print elements 0", "print repeats 0", "confirm off", "suppress-cli-notifications on"):
        run(f"set {setting}")
    run("break checkpoint")
    try:
        run("run")
    except gdb.error as error:
        print(f"GDB may not trace programs here: {error}")
        return SKIPPED
    run("finish")
    check_small_maps()
    check_unordered()
    next_checkpoint()
    check_while_stepping("evicting", {"LEAVING", "HELD", "LANDING"}, then=1)
    next_checkpoint()
    check_numbers("evicting")
    next_checkpoint()
    check_while_stepping("growing", {"FROZEN"}, then=150)
    next_checkpoint()
    check_numbers("growing")
    next_checkpoint()
    check_while_linking()
    return 0


try:
    status = main()
except Exception:  # GDB would report it, and still exit with 0
    traceback.print_exc()
    status = 1
gdb.execute(f"quit {status}")
