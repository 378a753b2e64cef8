"""Measures railgate against Kamailio with rtpengine. See docs/performance.md."""

import argparse
import os
import platform
import re
import resource
import signal
import subprocess
import sys
from pathlib import Path

import table
from measures import Measures
from processes import BenchError
from systems import Site

# In the order of the report. `priority` uses what `rate` has found.
MEASURES = ["calls", "rate", "relay", "capacity", "priority", "memory", "growth", "features",
            "restart"]
SUBNET = "127.14.0"


def arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(prog="scripts/bench", description=__doc__)
    parser.add_argument("measures", nargs="*", metavar="MEASURE",
                        help=f"any of {', '.join(MEASURES)}; all when none is named")
    parser.add_argument("--rounds", type=int, default=3,
                        help="of each measure (3); calls and growth always take five turns")
    parser.add_argument("--build", type=Path, required=True, help=argparse.SUPPRESS)
    found = parser.parse_args()
    if unknown := set(found.measures) - set(MEASURES):
        parser.error(f"no measure is called {', '.join(sorted(unknown))}; see --help")
    if found.rounds < 1:
        parser.error("--rounds must be 1 or more")
    return found


def describe_machine() -> str:
    model = re.search(r"^model name\s*: (.*)", Path("/proc/cpuinfo").read_text(), re.MULTILINE)
    packages = subprocess.run(
        ["dpkg-query", "--show", "--showformat=${Package} ${Version}, ", "kamailio",
         "rtpengine-daemon"], capture_output=True, text=True).stdout
    return f"{packages}Linux {platform.release()}, {model[1] if model else platform.machine()}"


def main() -> None:
    options = arguments()
    cores = sorted(os.sched_getaffinity(0))
    if len(cores) < 2:
        sys.exit("The benchmark needs two cores: one for the load, and one for the system.")
    os.sched_setaffinity(0, cores[:1])
    most_files = resource.getrlimit(resource.RLIMIT_NOFILE)[1]
    resource.setrlimit(resource.RLIMIT_NOFILE, (most_files, most_files))
    # The servers have process groups of their own, and end only if we unwind.
    for ending in signal.SIGTERM, signal.SIGHUP, signal.SIGINT:
        signal.signal(ending, lambda number, _: sys.exit(128 + number))

    # /tmp may be in memory, where records and the journal would cost too little.
    site = Site(options.build.resolve(), SUBNET, cores[-1], cores[0], scratch=Path("/var/tmp"))
    measures = Measures(site, options.rounds)
    failed = False
    print(describe_machine())
    table.heading()
    for name in MEASURES:
        try:
            if name in options.measures or not options.measures:
                getattr(measures, name)()
        except BenchError as error:
            print(f"{name} could not be measured: {error}", file=sys.stderr)
            failed = True
    sys.exit(failed)


if __name__ == "__main__":
    main()
