from failflow.flows.batches.memory import Memory, once_a_batch


def test_a_reading_is_shared_within_a_batch_and_never_with_another():
    read = once_a_batch(lambda connection, level: [connection, level])
    memory = Memory()
    with memory.of(range(2)):
        first = read("a", 0.9)
    assert read("outside", 0.9) == ["outside", 0.9]
    with memory.of(range(2)):
        assert read("b", 0.9) is first
        assert read("b", 0.95) == ["b", 0.95]
    with memory.of(range(2, 4)):
        assert read("c", 0.9) == ["c", 0.9]
