"""With this folder on PYTHONPATH, our own modules see what they would see on Windows.

Libraries still see the real system, except that nothing can fork, and that files follow
Windows' rules: no : or * in a name, and no moving or removing of one that this process has open.
"""

import builtins
import errno
import os
import re
import sys
import warnings
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace

_ABSENT_MODULES = {"fcntl", "grp", "pty", "pwd", "resource", "termios"}
_ABSENT = {
    "os": "chown fork getegid geteuid getgid getloadavg getpgid getuid killpg mkfifo nice "
    "register_at_fork sched_getaffinity setsid statvfs sysconf uname wait wait4 O_NONBLOCK",
    "signal": "SIGALRM SIGCHLD SIGCONT SIGHUP SIGKILL SIGPIPE SIGQUIT SIGSTOP SIGUSR1 SIGXCPU "
    "alarm pthread_sigmask setitimer",
}
_DRIVE_TYPE = int(os.environ.get("WINDOWS_DRIVE_TYPE", 3))
_CHANGED = {
    "os": {"name": "nt"},
    "sys": {"platform": "win32"},
    "multiprocessing.connection": {"PipeConnection": object},
    "ctypes": {
        "windll": SimpleNamespace(kernel32=SimpleNamespace(GetDriveTypeW=lambda _: _DRIVE_TYPE))
    },
}
_real_import = builtins.__import__


class _Seen:
    def __init__(self, module):
        self._module = module

    def __getattr__(self, name):
        owner = self._module.__name__
        if name in _ABSENT.get(owner, "").split():
            raise AttributeError(f"Windows has no {owner}.{name}")
        return _CHANGED.get(owner, {}).get(name) or getattr(self._module, name)


def _import(name, globals=None, locals=None, fromlist=(), level=0):
    ours = (globals or {}).get("__name__", "").partition(".")[0] in ("pricing", "workers")
    if ours and name in _ABSENT_MODULES:
        raise ModuleNotFoundError(f"Windows has no {name}")
    module = _real_import(name, globals, locals, fromlist, level)
    return _Seen(module) if ours and name in _ABSENT | _CHANGED else module


def _open_files():
    for link in Path("/proc/self/fd").iterdir():
        with suppress(OSError):
            yield link.readlink()


def _guard_files(event, arguments):
    moved = arguments[: {"os.rename": 2, "os.remove": 1}.get(event, 0)]
    if moved and {Path(os.fsdecode(path)).absolute() for path in moved} & set(_open_files()):
        raise PermissionError(errno.EACCES, "Access is denied")
    if event == "open" and re.search('[:*?"|]', str(arguments[0])):
        raise OSError(errno.EINVAL, "Invalid argument")


sys.addaudithook(_guard_files)
# With PYTHONWARNDEFAULTENCODING, this finds text that would be read or written as cp1252.
warnings.filterwarnings("error", category=EncodingWarning, module="pricing|workers")
builtins.__import__ = _import
del os.fork
