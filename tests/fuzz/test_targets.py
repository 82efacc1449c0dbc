"""Keeps the fuzz targets working, and replays each input that once found a fault."""

import random
from pathlib import Path

import pytest

from tests.fuzz.targets import TARGETS, seeds


@pytest.mark.parametrize("name", TARGETS)
def test_sound_and_mutated_inputs_raise_nothing_unexpected(name):
    rng, tried = random.Random(name), 0
    found = [path.read_bytes() for path in Path(__file__).parent.glob(f"found/{name}-*")]
    for seed in [*list(seeds(name))[:20], *found]:
        mutated = bytearray(seed)
        for _ in range(4):
            TARGETS[name](bytes(mutated))
            mutated[rng.randrange(len(mutated))] = rng.randrange(256)
            tried += 1
    assert tried
