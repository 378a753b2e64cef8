"""Runs a command with io_uring forbidden, as container runtimes do."""

import errno
import os
import sys

import seccomp  # type: ignore[import]

rules = seccomp.SyscallFilter(seccomp.ALLOW)
rules.add_rule(seccomp.ERRNO(errno.EPERM), "io_uring_setup")
rules.load()
os.execv(sys.argv[1], sys.argv[1:])
