"""The table of mutations keeps up with the source."""

from tests.mutations.runner import is_stale
from tests.mutations.table import MUTATIONS


def test_every_mutation_still_finds_its_text_and_its_tests():
    assert [(each.path, each.name) for each in MUTATIONS if is_stale(each)] == []
