"""All that is POSIX-only: locks, signals, processes and groups.

Any system can import it. Where it is not `AVAILABLE`, runs and studies can be read, but no bench can be worked.
"""

import os
import signal
import struct
import subprocess
import threading
import time
import traceback
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path

from thermobench.core.errors import BenchError

try:
    import fcntl
    import grp
except ImportError:
    AVAILABLE = False
else:
    AVAILABLE = True

_FLOCK = struct.Struct("hhqqi4x")
_PIPE_HOLDS = 4096  # bytes, at the least


def require() -> None:
    if not AVAILABLE:
        raise BenchError(
            "this computer can neither work a bench nor see its state; do that on the bench's own, with Linux"
        )


def _watched() -> set[signal.Signals]:
    return {signal.SIGUSR1, signal.SIGUSR2, signal.SIGTERM, signal.SIGINT, signal.SIGHUP}


def take_lock(path: Path, patience: float = 1.0) -> int | None:
    """A descriptor that holds the lock until it is closed or its process ends. None if another holds it."""
    descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
    deadline = time.monotonic() + patience  # a client that only looks holds it for an instant
    while True:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            if time.monotonic() > deadline:
                os.close(descriptor)
                return None
            time.sleep(0.02)
        else:
            return descriptor


def is_locked(path: Path) -> bool:
    """By a process of this computer."""
    if not AVAILABLE:
        return False
    try:
        with path.open("rb") as file:
            fcntl.flock(file, fcntl.LOCK_SH | fcntl.LOCK_NB)
    except BlockingIOError:
        return True
    except (FileNotFoundError, NotADirectoryError):
        pass
    return False


def has_record_lock(descriptor: int) -> bool:
    """Whether any process, also this one, holds a lock of SQLite's kind on that file."""
    whole_file = _FLOCK.pack(fcntl.F_WRLCK, os.SEEK_SET, 0, 0, 0)
    try:
        return bool(_FLOCK.unpack(fcntl.fcntl(descriptor, fcntl.F_OFD_GETLK, whole_file))[0] != fcntl.F_UNLCK)
    except OSError:
        return True


def hold_signals() -> None:
    """Call before any thread starts, numpy's included, so that only `watch_signals` receives them."""
    require()
    signal.pthread_sigmask(signal.SIG_BLOCK, _watched())


def release_signals() -> None:
    """For a process that was started by one that holds them."""
    signal.pthread_sigmask(signal.SIG_UNBLOCK, _watched())


def watch_signals(all_off: Callable[[bool], None], terminate: Callable[[], None]) -> None:
    """On a thread of its own, so that all-off waits neither for a scan nor for the run file.

    `all_off` is told whether the run is to be stopped too.
    """

    def watch() -> None:
        while True:
            number = signal.sigwait(_watched())
            if number in (signal.SIGUSR1, signal.SIGUSR2):
                threading.Thread(target=all_off, args=[number == signal.SIGUSR2], daemon=True).start()
            elif number != signal.SIGHUP:
                terminate()

    threading.Thread(target=watch, name="signals", daemon=True).start()


def signal_all_off(pid: int, stop: bool = False) -> None:
    os.kill(pid, signal.SIGUSR2 if stop else signal.SIGUSR1)


def terminate(pid: int) -> None:
    os.kill(pid, signal.SIGTERM)


def kill(pid: int) -> None:
    os.kill(pid, signal.SIGKILL)


def launch(command: Sequence[str], folder: Path, log: Path, keep: Sequence[int]) -> None:
    """Start a program that calls `detach`, and return when it has. It inherits only the descriptors in `keep`."""
    require()
    with log.open("ab") as errors:
        subprocess.run(
            command,
            cwd=folder,
            stdin=subprocess.DEVNULL,
            stdout=errors,
            stderr=errors,
            pass_fds=keep,
            start_new_session=True,
            check=False,
        )


def detach() -> None:
    """Carry on as nobody's child, so that no screen has to outlive or reap the recorder."""
    if os.fork():
        os._exit(0)


def fork(work: Callable[[], None]) -> int:
    """Do `work` in a child process, and return its id. Only for a process that has no threads."""
    if pid := os.fork():
        return pid
    try:
        work()
    except BaseException:
        traceback.print_exc()
    finally:
        os._exit(0)  # a thread may still be waiting for an instrument


def reap(pid: int) -> None:
    os.waitpid(pid, 0)


def told_to_end() -> bool:
    """For a process that holds its signals and has no thread to watch them."""
    found = signal.sigtimedwait(_watched(), 0)
    return found is not None and found.si_signo in (signal.SIGTERM, signal.SIGINT)


def run_command(command: Sequence[str], text: str, variables: Mapping[str, str], seconds: float) -> int | None:
    """Run a program with `text` as its input, and no shell. Its exit status, or None if it had to be ended."""
    source, sink = os.pipe()
    os.write(sink, text.encode()[:_PIPE_HOLDS])
    os.close(sink)
    try:
        # subprocess would pass the held signals on, and nothing could then end the program but SIGKILL.
        actions = [(os.POSIX_SPAWN_DUP2, source, 0)]
        environment = {**os.environ, **variables}
        pid = os.posix_spawnp(command[0], list(command), environment, file_actions=actions, setsigmask=(), setsid=True)
    finally:
        os.close(source)
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        ended, status = os.waitpid(pid, os.WNOHANG)
        if ended:
            return os.waitstatus_to_exitcode(status)
        time.sleep(0.05)
    os.killpg(pid, signal.SIGKILL)
    reap(pid)
    return None


def share(path: Path, group: str | None) -> None:
    """Keep a file or folder to its owner or, with a `group`, open it to that. Only its owner can."""
    if path.stat().st_uid != os.geteuid():
        return
    if group:
        os.chown(path, -1, grp.getgrnam(group).gr_gid)
    # What is made in a folder with the set-group bit gets its group; SQLite's side files need that.
    path.chmod((0o2770 if group else 0o700) if path.is_dir() else 0o660 if group else 0o600)


def give_to_group(paths: Sequence[Path], group: int) -> None:
    """As far as this user may."""
    for path in paths if AVAILABLE and group != os.getegid() else ():
        with suppress(OSError):
            os.chown(path, -1, group)


def may_join(group: str) -> bool:
    try:
        return grp.getgrnam(group).gr_gid in (os.getegid(), *os.getgroups()) or os.geteuid() == 0
    except KeyError:
        return False
