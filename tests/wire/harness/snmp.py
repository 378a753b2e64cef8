"""The real snmpd, snmptrapd and net-snmp tools, on a lab's own addresses and in its folder."""

import re
import subprocess

from .daemon import ROOT
from .waiting import DEADLINE, wait_until

MIB = ROOT / "etc" / "RAILGATE-MIB.txt"
MIB_PATH = f"{ROOT}/tests/wire/mibs:{ROOT}/etc:/usr/share/snmp/mibs"
V2C = ["-v2c", "-c", "lab"]
V3 = ["-v3", "-u", "operator", "-l", "authPriv", "-a", "SHA-256", "-A", "lab-authentication",
      "-x", "AES", "-X", "lab-privacy"]


def variables(lines):
    """Those of RAILGATE-MIB, by name and index. A value of the wrong type says so in its text."""
    matches = (re.fullmatch(r"RAILGATE-MIB::railgate(.*?) = (.*)", line) for line in lines)
    return {match[1]: match[2] for match in matches if match}


class Manager:
    """snmpd starts at start_agent(), and snmptrapd before it."""

    def __init__(self, lab):
        self.folder = lab.folder / "snmp"
        self.folder.mkdir()
        self.agent = None
        self._receiver = None
        self._agent_address = f"udp:{lab.network.new_ip()}:1161"
        self._receiver_address = f"udp:{lab.network.new_ip()}:1162"
        self._environment = {
            "PATH": "/usr/bin:/usr/sbin", "MIBDIRS": MIB_PATH, "MIBS": "RAILGATE-MIB",
            "SNMPCONFPATH": self.folder, "SNMP_PERSISTENT_DIR": self.folder / "state"}
        (self.folder / "snmptrapd.conf").write_text("authCommunity log lab\n")
        (self.folder / "snmpd.conf").write_text(
            f"master agentx\nagentXSocket {self.folder}/master\nagentXTimeout {DEADLINE:.0f}\n"
            f"rwcommunity lab\ntrap2sink {self._receiver_address} lab\nrouser operator priv\n"
            "createUser operator SHA-256 lab-authentication AES lab-privacy\n")
        lab.configure("snmp", agentx=self.folder / "master")

    def _serve(self, program, *arguments):
        log = self.folder / f"{program}.log"
        with log.open("w") as output:
            process = subprocess.Popen([program, "-f", "-Lo", *arguments], env=self._environment,
                                       stdout=output, stderr=output)
        try:
            wait_until(lambda: "NET-SNMP version" in log.read_text(), f"{program} to start")
        except AssertionError:
            process.kill()
            raise
        return process

    def start_agent(self):
        self._receiver = self._receiver or self._serve(
            "snmptrapd", "-X", "-n", "-F", r"notification\t%v\n", self._receiver_address)
        # Without the other modules it opens no SMUX port, and does not survey the machine.
        self.agent = self._serve("snmpd", "-I", "vacm_conf,usmConf", self._agent_address)

    def stop_agent(self):
        self.agent.kill()
        self.agent.wait()

    def close(self):
        for process in filter(None, [self.agent, self._receiver]):
            process.kill()
            process.wait()

    def run(self, tool, *arguments, security=V2C):
        return subprocess.run(
            [tool, *security, "-Ir", "-r0", f"-t{DEADLINE}", self._agent_address, *arguments],
            env=self._environment, capture_output=True, text=True, errors="replace")

    def walk(self, name="MIB", tool="snmpwalk", security=V2C):
        result = self.run(tool, f"RAILGATE-MIB::railgate{name}", security=security)
        assert result.returncode == 0, result.stderr
        lines = result.stdout.splitlines()
        return variables(line for line in lines if not re.search("= No (more|Such)", line))

    def get(self, name):
        result = self.run("snmpget", f"RAILGATE-MIB::railgate{name}")
        assert result.returncode == 0, result.stderr
        return result.stdout.rstrip("\n").split(" = ", 1)[1]

    def wait_for(self, name, value):
        wait_until(lambda: self.get(name) == value, f"{name} to be {value}")

    def wait_for_gateway(self):
        self.wait_for("Ready.0", "Gauge32: 1")

    def notifications(self, kind=r"\w+"):
        """The variables of each that has arrived."""
        log = (self.folder / "snmptrapd.log").read_text()
        found = re.findall(rf"^notification\t.*OID: RAILGATE-MIB::railgate{kind}\t(.*)\n", log,
                           re.MULTILINE)
        return [variables(each.split("\t")) for each in found]

    def expect(self, kind):
        return wait_until(lambda: self.notifications(kind), f"a railgate{kind}")[0]
