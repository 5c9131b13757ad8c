"""Bench time. Everything that waits is given a clock, so that a simulated bench can run days in seconds."""

import time
from typing import Protocol


class Clock(Protocol):
    @property
    def speed(self) -> float:
        """Bench seconds to a real second."""

    def now(self) -> float:
        """Monotonic bench seconds, from an arbitrary zero."""

    def utc(self) -> float:
        """The calendar time to stamp on records, in seconds since 1970. It may step."""

    def sleep(self, seconds: float) -> None: ...


def time_suspended() -> float:
    """For how long the computer has slept since it was started. Its heaters did not."""
    return time.clock_gettime(time.CLOCK_BOOTTIME) - time.clock_gettime(time.CLOCK_MONOTONIC)


def boot_time() -> float:
    """When the computer was started, by its calendar."""
    return time.time() - time.clock_gettime(time.CLOCK_BOOTTIME)


class HostClock:
    """The computer's own time, for a bench with real instruments."""

    speed = 1.0

    def now(self) -> float:
        return time.clock_gettime(time.CLOCK_BOOTTIME)  # unlike time.monotonic(), it counts while the computer sleeps

    def utc(self) -> float:
        return time.time()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0))


class ScaledClock:
    """Time that runs `speed` times as fast as the host's, from the calendar time `start`."""

    def __init__(self, speed: float, start: float) -> None:
        self.speed = speed
        self._start = start
        self._zero = HostClock().now()

    def now(self) -> float:
        return (HostClock().now() - self._zero) * self.speed

    def utc(self) -> float:
        return self._start + self.now()

    def sleep(self, seconds: float) -> None:
        time.sleep(max(seconds, 0.0) / self.speed)


class VirtualClock:
    """Time that moves only when something sleeps, for a bench that runs on one thread as fast as it can."""

    speed = float("inf")

    def __init__(self, start: float = 0.0) -> None:
        self._start = start
        self._now = 0.0

    def now(self) -> float:
        return self._now

    def utc(self) -> float:
        return self._start + self._now

    def sleep(self, seconds: float) -> None:
        self._now += max(seconds, 0.0)


def is_virtual(clock: Clock) -> bool:
    return clock.speed == VirtualClock.speed


def shown_speed(clock: Clock) -> float:
    """For a record. Once a virtual clock has stopped, its bench goes on in real time."""
    return 1.0 if is_virtual(clock) else clock.speed
