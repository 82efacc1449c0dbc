"""The table of specifications against the tree."""

import re

from tests.support import needs


def test_every_file_that_the_table_names_exists():
    text = (needs.ROOT / "docs/specifications.md").read_text()
    names = [each for each in re.findall(r"`(.*?)`", text) if "/" in each]
    assert len(names) > 50
    assert not [name for name in names if not (needs.ROOT / name).is_file()]
