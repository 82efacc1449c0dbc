"""The rules that keep the code easy to find one's way in."""

import re
import shutil
import subprocess
import sys
from collections import Counter
from pathlib import Path

import pytest

from tests.support import needs

PACKAGES = ("adapters", "gateway", "transcoders")


def test_each_public_class_name_means_one_thing():
    paths = [
        path for each in (*PACKAGES, "benchmarks") for path in needs.ROOT.glob(f"{each}/**/*.py")
    ]
    names = Counter(
        name for path in paths for name in re.findall(r"(?m)^class ([A-Z]\w*)", path.read_text())
    )
    assert len(names) > 100
    assert not [name for name, count in names.items() if count > 1]


@pytest.mark.parametrize(
    ("module", "line", "contract"),
    [
        ("gateway/accounts/users.py", "import gateway.ntrip.answers", "floor of the gateway"),
        ("transcoders/navigation/weeks.py", "import transcoders.ubx", "floor of the core"),
        ("gateway/ntrip/registry.py", "import gateway.ntrip.caster", "in a circle"),
    ],
)
def test_the_linter_refuses_an_import_that_climbs_or_circles(tmp_path, module, line, contract):
    needs.module("importlinter")
    for name in PACKAGES:
        shutil.copytree(needs.ROOT / name, tmp_path / name)
    shutil.copy(needs.ROOT / "pyproject.toml", tmp_path)
    with (tmp_path / module).open("a") as file:
        file.write(f"if TYPE_CHECKING:\n    {line}\n")
    linter = Path(sys.executable).with_name("lint-imports")
    done = subprocess.run([linter], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 1
    assert re.search(f"{contract}.* BROKEN", done.stdout)


def test_the_files_that_the_architecture_page_names_exist():
    text = (needs.ROOT / "docs/architecture.md").read_text()
    paths = re.findall(r"`((?:adapters|gateway|transcoders|tests)/[\w/.]*)`", text)
    assert len(paths) > 20
    assert not [path for path in paths if not (needs.ROOT / path).exists()]
