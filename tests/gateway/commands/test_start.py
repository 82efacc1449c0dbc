import subprocess
import sys

from tests.support import needs


def test_ssr_needs_neither_numpy_nor_an_event_loop():
    """They take a fifth of the time of an hour's conversion to import."""
    code = "import sys, gateway.commands.cli, gateway.commands.convert; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], cwd=needs.ROOT, text=True)
    assert not {"numpy", "asyncio"} & set(loaded.split())
