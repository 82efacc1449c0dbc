import hashlib

from benchmarks.recordings.__main__ import main
from tests.support.mirror import mirror


def test_only_a_recording_with_the_right_checksum_is_kept(tmp_path, capsys):
    listed, kept = tmp_path / "list.toml", tmp_path / "clas/a.l6"
    digest = hashlib.sha256(b"right").hexdigest()
    listed.write_text(
        '[[sources]]\nrepository = "o/r"\ncommit = "c"\n'
        f'files = [["clas/a.l6", "a.l6", "{digest}"]]\n'
    )
    with mirror({"/o/r/c/a.l6": [b"wrong", b"right"]}) as server:
        arguments = ["--mirror", server.url, "--cache", str(tmp_path), "--list", str(listed)]
        assert main(arguments) == 1
        assert "the checksum is wrong" in capsys.readouterr().err
        assert not kept.exists()
        assert main(arguments) == main(arguments) == 0
        assert kept.read_bytes() == b"right"
        assert len(server.requests) == 2
