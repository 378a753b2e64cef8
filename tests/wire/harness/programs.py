"""Running railgate and railgatectl as an operator does, and reading what they print."""

import re
import subprocess

from .daemon import BUILD
from .waiting import DEADLINE

FAILED, BAD_USAGE, UNREACHABLE = 1, 2, 3
CONTROL_CHARACTER = re.compile("[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def run(program, *arguments, **options):
    options = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, **options}
    return subprocess.run([BUILD / program, *arguments], text=True, timeout=DEADLINE, **options)


def rows(result):
    assert (result.returncode, result.stderr) == (0, "")
    return [line.split() for line in result.stdout.splitlines()]
