"""The simulated receiver on standard output, so that its cost is not the gateway's."""

import asyncio
import sys

from adapters.simulator.receiver import simulate


class _Output:
    def opened(self) -> None:
        return

    def received(self, data: bytes) -> None:
        sys.stdout.buffer.write(data)
        sys.stdout.buffer.flush()

    def closed(self, reason: str) -> None:
        sys.exit(reason)

    def warn(self, problem: str) -> None:
        print(problem, file=sys.stderr)


if __name__ == "__main__":
    asyncio.run(asyncio.wait_for(simulate(_Output()), 900))
