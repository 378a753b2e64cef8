"""The configuration files that are installed."""

import subprocess

import pytest

from harness import BUILD, ROOT

SHIPPED = ["railgate.conf", "examples/sip-nss.conf", "examples/dss1-nss.conf",
           "examples/direct-media.conf",
           "examples/ims-trunk.conf",
           "failover/railgate.conf"]


@pytest.mark.parametrize("name", SHIPPED)
def test_a_shipped_configuration_has_no_error_or_warning(name):
    result = subprocess.run([BUILD / "railgate", "--check", "-c", ROOT / "etc" / name],
                            capture_output=True, text=True)
    assert (result.returncode, result.stderr) == (0, "")


def test_the_default_configuration_starts_without_a_peer(lab):
    lab.configuration = lambda: (ROOT / "etc/railgate.conf").read_text().replace(
        "/var/lib/railgate", "state").replace("journald", "stderr")
    assert lab.daemon.status()["peers"] == 0


def test_installing_again_keeps_the_operator_s_configuration(tmp_path):
    def install():
        subprocess.run([ROOT / "scripts/install-config", ROOT / "etc/railgate.conf", "/etc/a.conf"],
                       env={"DESTDIR": str(tmp_path), "PATH": "/usr/bin:/bin"}, check=True)
    installed = tmp_path / "etc/a.conf"
    install()
    assert installed.read_text() == (ROOT / "etc/railgate.conf").read_text()
    installed.write_text("changed")
    install()
    assert installed.read_text() == "changed"
