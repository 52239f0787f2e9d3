"""With this folder on PYTHONPATH, our own modules see what they would see on Windows.

Libraries still see the real system, except that nothing can fork.
"""

import builtins
import os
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


builtins.__import__ = _import
del os.fork
