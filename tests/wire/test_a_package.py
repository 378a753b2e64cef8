"""The Debian package, from a fresh clone to a call. Its name sorts first, as it takes longest."""

import os
import re
import shutil
import subprocess
import warnings
from pathlib import Path

import pytest

from harness import ROOT, answered_call, hang_up
from harness.overlay import throwaway_root
from harness.phone import assert_conversation

NOBODY = 65534


def run(*command):
    result = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, text=True)
    assert result.returncode == 0, result.stdout + result.stderr
    return result


def build_package(folder):
    clone = folder / "clone"
    run("git", "clone", "--quiet", ROOT, clone)
    package = run(clone / "scripts/package", folder).stdout.strip()
    assert run("git", "-C", clone, "status", "--porcelain", "--ignored").stdout == ""
    shutil.rmtree(clone)
    return package


def as_ordinary_user(folder):
    """A launcher, for a user who owns the folder."""
    if os.geteuid() != 0:
        return []
    os.chown(folder, NOBODY, NOBODY)
    return ["setpriv", f"--reuid={NOBODY}", f"--regid={NOBODY}", "--clear-groups", "--no-new-privs"]


def install(package, inside, folder):
    """Returns a launcher for the package's own user, who then owns the folder."""
    run(*inside, "dpkg", "--install", package)
    name, _, uid, *_, home, shell = run(*inside, "getent", "passwd", "railgate").stdout.split(":")
    assert 0 < int(uid) < 1000 and home == "/var/lib/railgate" and "nologin" in shell
    assert run(*inside, "stat", "-c", "%U %G %a", "/etc/railgate").stdout == "root railgate 750\n"
    launcher = [*inside, "setpriv", f"--reuid={name}", f"--regid={name}", "--clear-groups",
                "--no-new-privs"]
    run(*launcher, "/usr/bin/railgate", "--check", "-c", "/etc/railgate/railgate.conf")
    run(*inside, "chown", f"{name}:", folder)
    return launcher


def assert_ctl_needs_no_file_named(daemon, inside, folder):
    (folder / "default.conf").write_text(f"[gateway]\nstate_dir = {daemon.socket_path.parent}\n")
    run(*inside, "cp", folder / "default.conf", "/etc/railgate/railgate.conf")
    assert run(*inside, "/usr/bin/railgatectl", "status").stdout.split()[:2] == ["state", "ready"]


def assert_lacks_g729(root):
    """libbcg729 is under the GPL, so a default build leaves it out even where it is installed."""
    assert "bcg729" not in run("ldd", root / "usr/bin/railgate").stdout
    check = subprocess.run(
        [root / "usr/bin/railgate", "--check", "-c", ROOT / "etc/examples/satellite.conf"],
        capture_output=True, text=True)
    assert check.returncode != 0
    assert "libbcg729-dev" in check.stderr and "-Dg729=enabled" in check.stderr


def assert_linked_files_are_installed(manual):
    """The examples and the MIB, whose links debian/rules rewrites."""
    links = {link for page in manual.glob("*.md")
             for link in re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text())
             if not link.endswith(".md")}
    assert "examples/sip-nss.conf" in links
    assert [link for link in links if not (manual / link).exists()] == []


@pytest.fixture
def inside(lab, tmp_path):
    with throwaway_root(tmp_path, shared=lab.folder) as launcher:
        yield launcher


def test_the_package_of_a_fresh_clone_carries_a_call(lab, nss, desks, inside):
    root = lab.folder / "root"
    package = build_package(lab.folder)
    run("dpkg-deb", "--raw-extract", package, root)

    assert (root / "DEBIAN/conffiles").read_text() == "/etc/railgate/railgate.conf\n"
    assert "systemd-sysusers" in (root / "DEBIAN/postinst").read_text()
    for path in ["usr/lib/sysusers.d/railgate.conf", "usr/share/snmp/mibs/RAILGATE-MIB.txt",
                 "usr/share/man/man8/railgate.8.gz", "usr/share/man/man8/railgatectl.8.gz",
                 "usr/share/bash-completion/completions/railgatectl",
                 "usr/share/doc/railgate/examples/kamailio/kamailio.cfg",
                 "usr/share/doc/railgate/examples/sip-nss.conf",
                 "usr/share/doc/railgate/examples/dss1-nss.conf"]:
        assert (root / path).is_file(), path
    run(root / "usr/bin/railgate", "--check", "-c", root / "etc/railgate/railgate.conf")
    assert_lacks_g729(root)
    assert_linked_files_are_installed(root / "usr/share/doc/railgate")

    # The unit's commands are looked for in the package, and the targets that it needs beside it.
    for target in ["sysinit", "basic", "shutdown"]:
        (root / f"lib/systemd/system/{target}.target").write_text("[Unit]\n")
    verdict = run("systemd-analyze", "verify", f"--root={root}", "--man=no", "railgate.service")
    assert verdict.stdout + verdict.stderr == ""

    if inside:
        daemon = lab.start(launcher=install(package, inside, lab.folder), programs=Path("/usr/bin"))
        assert_ctl_needs_no_file_named(daemon, inside, lab.folder)
    else:
        warnings.warn("the package is only unpacked: this user may not mount an overlay")
        daemon = lab.start(launcher=as_ordinary_user(lab.folder), programs=root / "usr/bin")
    assert daemon.socket_path.stat().st_uid != 0
    caller, callee = answered_call(nss, desks)
    assert_conversation(caller, callee)
    assert "answered" in daemon.ctl("calls").stdout
    hang_up(caller, callee)
