import os
import stat

import pytest

from adapters.atomic import atomic_write
from adapters.saved_ephemerides import load, save
from tests.support.ephemerides import IONOSPHERE, UTC, glonass, kepler
from tests.support.navigation_logs import expected, from_sbf, sbf_blocks
from transcoders.errors import UserError

ITEMS = [kepler(), kepler("E05"), glonass(), IONOSPHERE, UTC]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "軌道.json"


def test_what_is_saved_is_loaded_exactly(path):
    save(path, iter(ITEMS))
    assert load(path) == ITEMS


def test_real_ephemerides_survive(path):
    items = [*from_sbf(sbf_blocks("sbf-nav-and-raw")), *expected("f9p-20230919").values()]
    save(path, items)
    assert set(load(path)) == set(items)


def test_a_missing_file_is_empty(path):
    assert load(path) == []


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (lambda content: content[:-9], "damaged"),
        (lambda content: b"", "damaged"),
        (lambda content: content.replace(b"G05", b"G\xff5"), "damaged"),
        (lambda content: b'{"x":' + b"[" * 100_000, "damaged"),
        (lambda content: content.replace(b"5153.5", b"515.35"), "orbit radius"),
        (lambda content: b'{"version": 2, "other": []}', "format version 2"),
    ],
)
def test_a_bad_file_is_refused_with_the_cause(path, damage, cause):
    save(path, ITEMS)
    path.write_bytes(damage(path.read_bytes()))
    with pytest.raises(UserError, match=cause):
        load(path)


def test_a_directory_is_refused(tmp_path):
    with pytest.raises(UserError, match="directory"):
        load(tmp_path)


def write(path, mode=None, error=None):
    with atomic_write(path, mode) as file:
        file.write(b"new")
        if error:
            raise error


def test_a_failed_write_leaves_the_old_file_and_nothing_else(path):
    path.write_bytes(b"old")
    with pytest.raises(UserError):
        write(path, error=UserError())
    assert (path.read_bytes(), list(path.parent.iterdir())) == (b"old", [path])


def test_a_link_is_followed_and_permissions_are_kept_unless_given(path):
    path.touch()
    path.chmod(0o640)
    link = path.with_name("link")
    link.symlink_to(path)
    write(link)
    assert link.is_symlink()
    assert (path.read_bytes(), stat.S_IMODE(path.stat().st_mode)) == (b"new", 0o640)
    write(link, 0o600)
    assert stat.S_IMODE(path.stat().st_mode) == 0o600


def test_a_pipe_is_written_and_not_replaced(path):
    os.mkfifo(path)
    with os.fdopen(os.open(path, os.O_RDONLY | os.O_NONBLOCK), "rb") as reader:
        write(path)
        assert reader.read() == b"new"
    assert path.is_fifo()
