"""A second opinion: what tshark reads in the frames of a D channel."""

import struct
import subprocess

LINKTYPE_LAPD = 203
PREFERENCES = ["gsm-r-uus1.dissect_q931_u2u:TRUE",
               "q932.facility_encoding:Dissect facility as ETSI"]


def dissect_frames(frames, *fields):
    """For each frame, the fields that it has. tshark may find none malformed."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINKTYPE_LAPD)
    for second, frame in enumerate(frames):
        capture += struct.pack("<4I", second, 0, len(frame), len(frame)) + frame
    names = ["_ws.malformed", *fields]
    command = ["tshark", "-n", "-r", "-", "-T", "fields", *(f"-o{each}" for each in PREFERENCES),
               *(f"-e{name}" for name in names)]
    output = subprocess.run(command, input=capture, capture_output=True, check=True).stdout
    rows = [{name: value for name, value in zip(names, line.split("\t")) if value}
            for line in output.decode().splitlines()]
    assert len(rows) == len(frames)
    assert not [row for row in rows if "_ws.malformed" in row]
    return rows
