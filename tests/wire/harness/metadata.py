"""Recording metadata (RFC 7865): fetching it, reading it, and its schema."""

import contextlib
import datetime
import http.client
import os
import re
import subprocess
import urllib.parse
from pathlib import Path
from xml.etree import ElementTree

from .daemon import ROOT
from .message import Uri
from .recorder import HTTP_PORT
from .recorder_conformance import METADATA_TYPES, body_of
from .waiting import DEADLINE

NAMESPACE = "urn:ietf:params:xml:ns:recording:1"
RFC_7865 = Path(os.environ.get("RAILGATE_RFC7865", ROOT.parent / "shared/specs/rfc/rfc7865.txt"))
XML_LANG = """<schema xmlns="http://www.w3.org/2001/XMLSchema"
  targetNamespace="http://www.w3.org/XML/1998/namespace"><attribute name="lang"/></schema>"""


class Metadata:
    """A complete snapshot, whose references must all lead somewhere."""

    def __init__(self, document):
        self.document = document
        self.root = ElementTree.fromstring(document)
        assert self.root.tag == f"{{{NAMESPACE}}}recording"
        assert [mode.text for mode in self._all("datamode")] in ([], ["complete"])
        self._numbers = {
            each.get("participant_id"): Uri(self._all("nameID", each)[0].get("aor")).user
            for each in self._all("participant")}
        self._labels = {each.get("stream_id"): self._all("label", each)[0].text
                        for each in self._all("stream")}
        sessions = {each.get("session_id") for each in self._all("session")}
        for element in self.root.iter():
            assert element.get("session_id") in {None, *sessions}
            assert element.get("participant_id") in {None, *self._numbers}

    def _all(self, path, parent=None):
        return (self.root if parent is None else parent).findall(path, {"": NAMESPACE})

    numbers = property(lambda self: set(self._numbers.values()))

    @property
    def senders(self):
        """For each label, the numbers of those who send on it."""
        found = {label: set() for label in self._labels.values()}
        for association in self._all("participantstreamassoc"):
            if not self._all("disassociate-time", association):
                for send in self._all("send", association):
                    found[self._labels[send.text]].add(
                        self._numbers[association.get("participant_id")])
        return found

    @property
    def departed(self):
        return {self._numbers[each.get("participant_id")]
                for each in self._all("participantsessionassoc")
                if self._all("disassociate-time", each)}

    def time(self, name):
        """The session's "start-time" or "stop-time" in seconds since 1970, or None."""
        return next((datetime.datetime.fromisoformat(each.text).timestamp()
                     for each in self._all(f"session/{name}")), None)

    def extension(self, name):
        """The texts of the elements with this name, in whichever namespace."""
        return [each.text for each in self.root.findall(f".//{{*}}{name}")]

    @property
    def texts(self):
        """Every text and attribute value."""
        return [text for each in self.root.iter() for text in [each.text, *each.attrib.values()]
                if text]


def metadata_in(message):
    document = body_of(message, *METADATA_TYPES)
    return document and Metadata(document)


def request(lab, url, client_ip, method="GET"):
    """The status, type and body; the status is None if the server hangs up on the client."""
    target = urllib.parse.urlsplit(url)
    assert (target.scheme, target.hostname, target.port) == ("http", lab.ip, HTTP_PORT)
    with contextlib.closing(http.client.HTTPConnection(
            lab.ip, HTTP_PORT, DEADLINE, source_address=(client_ip, 0))) as connection:
        try:
            connection.request(method, target.path)
            response = connection.getresponse()
        except (ConnectionResetError, BrokenPipeError):
            return None, None, b""
        return response.status, response.headers.get_content_type(), response.read()


def fetch(session):
    """What the session's recorder gets at the URL in Call-Info."""
    status, content_type, body = request(session.peer.lab, session.url, session.peer.ip)
    assert status == 200 and content_type in METADATA_TYPES
    return Metadata(body)


def schema_errors(document, folder):
    """By the schema of RFC 7865 9, which we may not copy. Its one import is replaced by ours."""
    schema = re.search(r"(?s)<xs:schema .*?</xs:schema>", RFC_7865.read_text())[0]
    schema = re.sub(r"(?m)^(.*\[Page \d+\]|\f?RFC 7865 .*)$|\f", "", schema)
    (folder / "xml.xsd").write_text(XML_LANG)
    (folder / "recording.xsd").write_text(
        re.sub(r'schemaLocation="[^"]*"', 'schemaLocation="xml.xsd"', schema))
    result = subprocess.run(
        ["xmllint", "--nonet", "--noout", "--schema", folder / "recording.xsd", "-"],
        input=document, capture_output=True, timeout=DEADLINE)
    return result.stderr.decode(errors="replace") if result.returncode else ""
