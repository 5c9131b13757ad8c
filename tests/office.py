"""The program as on a computer without POSIX: `python office.py WORDS` is `thermobench WORDS`.

What Windows lacks is hidden, and what it is known to refuse is refused. `open` is worked by Textual's pilot, which
presses the keys and waits for the words in the JSON of the variable SCREEN.
"""

import asyncio
import fcntl
import io
import json
import os
import signal
import socket
import stat
import sys
import time
import warnings

MODULES = "fcntl termios pwd grp pty tty resource syslog crypt spwd nis readline curses _curses"
ATTRIBUTES = {
    os: "fork forkpty getuid geteuid getgid getegid getgroups getpgid killpg setsid setpgid chown fchown lchown fchmod "
    "statvfs fstatvfs fdatasync sync pread pwrite posix_spawn posix_spawnp posix_fadvise posix_fallocate lockf mkfifo "
    "nice uname openpty ttyname wait getloadavg sysconf sched_getaffinity register_at_fork WNOHANG "
    "O_DIRECTORY O_NOFOLLOW O_PATH O_NONBLOCK O_CLOEXEC O_SYNC O_TMPFILE",
    signal: "SIGHUP SIGKILL SIGUSR1 SIGUSR2 SIGALRM SIGPIPE SIGQUIT SIGCHLD SIGTSTP SIGCONT SIGWINCH SIG_BLOCK "
    "alarm pause setitimer sigwait sigtimedwait pthread_sigmask pthread_kill",
    socket: "AF_UNIX SO_PEERCRED",
    time: "tzset clock_gettime CLOCK_BOOTTIME CLOCK_MONOTONIC",
}


def hide():
    # These libraries go by the platform's name, and have other ways on Windows.
    import concurrent.futures.thread  # noqa: F401
    import random  # noqa: F401
    import shutil

    import platformdirs  # noqa: F401

    os.environ["NUMPY_MADVISE_HUGEPAGE"] = "0"
    shutil._use_fd_functions = False
    pair, family = socket.socketpair, socket.AF_UNIX
    socket.socketpair = lambda: pair(family)
    sys.modules.update(dict.fromkeys(MODULES.split()))
    for module, names in ATTRIBUTES.items():
        for name in names.split():
            vars(module).pop(name, None)
    for name in ("LOGNAME", "USER", "LNAME", "USERNAME", "THERMOBENCH_OPERATOR"):
        os.environ.pop(name, None)


def refuse():
    fsync, localtime, mktime, strftime = os.fsync, time.localtime, time.mktime, time.strftime

    def only_written(descriptor):
        is_read_only = fcntl.fcntl(descriptor, fcntl.F_GETFL) & 3 == os.O_RDONLY
        if is_read_only or stat.S_ISDIR(os.fstat(descriptor).st_mode):
            raise OSError(9, "Bad file descriptor")
        fsync(descriptor)

    def since_1970(seconds):
        if seconds is not None and seconds < 0:
            raise OSError(22, "Invalid argument")
        return seconds

    def plain_codes(form, *moment):
        assert not any(code in form for code in ("%-", "%_", "%s", "%k", "%l", "%P")), form
        return strftime(form, *moment)

    def watch(event, arguments):
        if event in ("os.rename", "os.remove"):
            held = {os.path.realpath(f"/proc/self/fd/{each}") for each in os.listdir("/proc/self/fd")}  # noqa: PTH208
            for path in arguments[: 2 if event == "os.rename" else 1]:
                assert os.path.realpath(path) not in held, f"{path} is open"
        if event == "open" and str(arguments[0]).startswith("/proc/"):
            raise FileNotFoundError(2, "No such file or directory")

    os.fsync, time.strftime = only_written, plain_codes
    time.localtime = lambda seconds=None: localtime(since_1970(seconds))
    time.mktime = lambda moment: since_1970(mktime(moment))
    sys.addaudithook(watch)
    warnings.filterwarnings("error", category=EncodingWarning, module="thermobench")


def pilot_the_screen(steps):
    from textual.app import App
    from textual.drivers.headless_driver import HeadlessDriver

    async def work(app):
        async with app.run_test(size=(120, 40), notifications=True) as pilot:
            for keys, words in steps:
                await pilot.press(*keys)
                deadline = time.monotonic() + 60  # only so that a broken test ends
                while words not in (text := "\n".join(each.text for each in app.screen._compositor.render_strips())):
                    assert time.monotonic() < deadline, f"{words} not in\n{text}"
                    await pilot.pause(0.05)
                print("shown:", words, file=sys.__stdout__)

    class Terminal(io.StringIO):
        def isatty(self):
            return True

    App.get_driver_class = lambda app: HeadlessDriver  # Textual has a driver of its own for Windows
    App.run = lambda app: asyncio.run(work(app))
    sys.stdin, sys.stdout = Terminal(), Terminal()


if __name__ == "__main__":
    hide()
    refuse()
    if "SCREEN" in os.environ:
        pilot_the_screen(json.loads(os.environ["SCREEN"]))
    from thermobench.tui.cli import main

    main()
