from derpp.cache.memory import AccessCounts, Memory


def held(memory, keys):
    return [key for key in keys if memory.get(key)]


def test_the_oldest_new_value_goes_first():
    memory = Memory(25_000)
    for key in b"a", b"b", b"c":
        memory.keep([(key, key, 10_000)])
    assert held(memory, [b"a", b"b", b"c"]) == [b"b", b"c"]


def test_a_scan_leaves_what_was_used_again():
    memory, scan = Memory(100_000), [b"%d" % number for number in range(1000)]
    memory.keep([(b"hot", 1, 10_000), (b"cold", 1, 10_000)])
    memory.use([b"hot"])
    for key in scan:
        memory.keep([(key, 1, 10_000)])
    assert held(memory, [b"hot", b"cold", *scan]) == [b"hot", *scan[-8:]]


def test_values_that_are_all_used_again_keep_the_limit_and_leave_room_for_new_ones():
    memory, keys = Memory(100_000), [b"%d" % number for number in range(100)]
    for key in keys:
        memory.keep([(key, 1, 10_000)])
        memory.use([key])
    assert held(memory, keys) == keys[-9:]


def test_a_loop_over_more_than_fits_keeps_its_first_values():
    memory, accesses, keys = Memory(100_000), AccessCounts(), [b"%d" % n for n in range(50)]
    for key in keys * 4:
        memory.time += 1
        seen = accesses.add([key], memory.time)
        if memory.get(key):
            memory.use([key])
        elif seen and memory.admits(10_400, seen[0][1]):
            memory.keep([(key, 1, 10_000)])
    assert held(memory, keys) == keys[:9]
