"""On PYTHONPATH, this makes every Python look like macOS's to tkdsu, as far as Linux allows."""

import builtins
import errno
import fcntl
import os
import select
import socket
import struct
import sys
import termios

LINUX_ONLY = {
    os: """splice memfd_create O_TMPFILE O_PATH O_DIRECT O_NOATIME sched_getaffinity
        sched_setaffinity pidfd_open posix_fadvise posix_fallocate fdatasync copy_file_range
        pipe2 eventfd waitid getrandom getxattr setxattr listxattr""",
    fcntl: "F_SETPIPE_SZ F_GETPIPE_SZ F_OFD_SETLK F_OFD_SETLKW",
    select: "epoll",
}
for module, names in LINUX_ONLY.items():
    for name in names.split():
        vars(module).pop(name, None)
os.__all__ = [name for name in os.__all__ if hasattr(os, name)]


class Darwin:
    """`sys` for tkdsu alone, since numpy and the rest must still load their Linux libraries."""

    platform = "darwin"

    def __getattr__(self, name):
        return getattr(sys, name)

    def __setattr__(self, name, value):
        setattr(sys, name, value)


def plain_import(name, globals=None, *rest, real=builtins.__import__, **named):
    is_ours = (globals or {}).get("__name__", "").startswith("tkdsu")
    if is_ours and name == "sys":
        return Darwin()
    if is_ours and name == "ctypes":
        raise AssertionError("tkdsu calls Linux's C library")
    module = real(name, globals, *rest, **named)
    if is_ours and name == "psutil":  # which has other means on macOS
        module.PROCFS_PATH = os.environ["REAL_PROC"]
    return module


def send_fds(sock, buffers, fds, real=socket.send_fds):
    (queued,) = struct.unpack("i", fcntl.ioctl(sock, termios.TIOCOUTQ, bytes(4)))
    if fds and queued > 8192:
        raise OSError(errno.EMSGSIZE, os.strerror(errno.EMSGSIZE))
    return real(sock, buffers, fds)


builtins.__import__, socket.send_fds = plain_import, send_fds
