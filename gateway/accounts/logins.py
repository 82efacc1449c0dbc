"""Logins, with limits that slow a guesser and spare the rovers that share its address.

Only a password that has not been tried before counts, so a rover that repeats a wrong one locks
nobody out. Too many for one name close that name to that address. Too many in all stop the
hashing for that address, while logins that are already known to be right still pass.
"""

import asyncio
import hmac
from collections.abc import Callable

from gateway.accounts.users import Users, Verdict
from gateway.accounts.users_file import MAX_NAME_CHARACTERS
from gateway.accounts.window_counter import Tally
from gateway.ntrip.answers import Refusal
from gateway.ntrip.settings import Limits


class Logins:
    def __init__(self, users: Users, limits: Limits) -> None:
        self.limits = limits
        self._users = users
        self._by_name = Tally()
        self._by_address = Tally()
        self._stopped = False

    def expire(self, now: float) -> None:
        self._by_name.expire(now, self.limits.window_s)
        self._by_address.expire(now, self.limits.window_s)

    def stop(self) -> None:
        self._stopped = True

    def check_source(self, origin: bytes, mount: str, given: str, right: str) -> Refusal | None:
        key = origin, "source", mount
        if self._by_name[key] >= self.limits.failed_logins_per_user:
            return Refusal.FAILED_LOGINS
        if right and hmac.compare_digest(given.encode(), right.encode(errors="surrogateescape")):
            return None
        self._by_name.add(key)
        return Refusal.LOGIN

    def check_user(
        self, origin: bytes, name: str, password: str, decided: Callable[[Refusal | None], None]
    ) -> None:
        """Call `decided`, at once or after hashing, with None if the password is right."""
        users, key = self._users, (origin, name)
        if len(name) > MAX_NAME_CHARACTERS:
            decided(Refusal.LOGIN)
        elif self._by_name[key] >= self.limits.failed_logins_per_user:
            decided(Refusal.FAILED_LOGINS)
        elif (verdict := users.recall(name, password)) is not None:
            decided(None if verdict is Verdict.RIGHT else Refusal.LOGIN)
        elif not self._may_hash(origin):
            # The answer still tells the guesser that this is not the remembered password.
            self._by_name.add(key, int(name in users))
            decided(Refusal.FAILED_LOGINS)
        else:
            self._hash(origin, name, password).add_done_callback(
                lambda _: decided(self._after_hashing(origin, name, password))
            )

    def _may_hash(self, origin: bytes) -> bool:
        failures = self._by_address[origin]
        return not self._stopped and failures < self.limits.failed_logins_per_address

    def _hash(self, origin: bytes, name: str, password: str) -> asyncio.Future[Verdict]:
        def settle(verdict: asyncio.Future[Verdict]) -> None:
            if verdict.result() is Verdict.RIGHT:
                self._by_name.add((origin, name), -1)
            elif verdict.result() is Verdict.WRONG:
                self._by_address.add(origin)

        is_new = not self._users.is_checking(name, password)
        verdict = self._users.check(name, password, lambda: self._may_hash(origin))
        if is_new:
            self._by_name.add((origin, name))  # ahead of the verdict: guesses come in parallel
            verdict.add_done_callback(settle)
        return verdict

    def _after_hashing(self, origin: bytes, name: str, password: str) -> Refusal | None:
        verdict = self._users.recall(name, password)  # a reload may have changed the password
        if verdict is None:
            return Refusal.LOGIN_QUEUE if self._may_hash(origin) else Refusal.FAILED_LOGINS
        return None if verdict is Verdict.RIGHT else Refusal.LOGIN
