"""`railgatectl uui` and Wireshark's GSM-R dissector read the same values in the same octets."""

import json
import os
import random
import struct
import subprocess
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[2]
RAILGATECTL = ROOT / os.environ.get("RAILGATE_BUILD", "build") / "railgatectl"

LINKTYPE_USER0 = 147
Q931_SETUP = bytes.fromhex("080200010504038090A3")
USER_USER = 0x7E
SAMPLES = 12


def dissect(contents):
    """For each content, the dissector's fields. It takes user-user information only in Q.931."""
    capture = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINKTYPE_USER0)
    for content in contents:
        frame = Q931_SETUP + bytes([USER_USER, len(content)]) + content
        capture += struct.pack("<4I", 0, 0, len(frame), len(frame)) + frame
    output = subprocess.run(
        ["tshark", "-n", "-r", "-", "-T", "json", "-o", "gsm-r-uus1.dissect_q931_u2u:TRUE",
         "-o", 'uat:user_dlts:"User 0 (DLT=147)","q931","0","","0",""'],
        input=capture, capture_output=True, check=True).stdout
    assert b"_ws.malformed" not in output
    packets = [dict(leaves(packet)) for packet in json.loads(output)]
    assert len(packets) == len(contents)
    return packets


def leaves(tree):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from leaves(value)
        elif name.startswith("gsm-r-uus1."):
            yield name.removeprefix("gsm-r-uus1."), value


def explain(content):
    """The fields of all its elements."""
    output = subprocess.run([RAILGATECTL, "uui", content.hex(), "--json"], capture_output=True,
                            check=True, timeout=60).stdout
    return {name: value for element in json.loads(output)["elements"]
            for name, value in element["fields"].items()}


def both_readings(contents):
    return zip(map(explain, contents), dissect(contents))


def element(tag, value):
    return bytes([tag, len(value)]) + value


def digits(chance, count):
    halves = [chance.randrange(10) for _ in range(count)] + [0xF] * (count % 2)
    return bytes(low | high << 4 for low, high in zip(halves[::2], halves[1::2]))


def is_set(flag):
    return flag in ("1", "True")


@pytest.fixture
def chance():
    return random.Random(102610)


def test_confirmation_reports(chance):
    reports = [b"\0" + element(2 + index % 2, chance.randbytes(7)
                               + bytes([index % 6, chance.randrange(256)]) + digits(chance, 8))
               + element(5, digits(chance, 11)) for index in range(SAMPLES)]

    for ours, theirs in both_readings(reports):
        assert ours["duration_s"] == int(theirs["chpc.t_dur"]) / 10
        assert ours["since_end_s"] == int(theirs["chpc.t_rel"]) / 10
        assert ours.get("priority") == [None, 4, 3, 2, 1, 0][int(theirs["chpc.pl_call"], 0)]
        assert ("power" in ours["end_reason"]) == is_set(theirs["chpc.cause.power"])
        assert ("radio" in ours["end_reason"]) == is_set(theirs["chpc.cause.radio"])
        assert ("user" in ours["end_reason"]) == is_set(theirs["chpc.cause.user_command"])
        assert ours["group_call_reference"] == theirs["chpc.gref"]
        assert ours["number"] == theirs["pfn.digits"]


def test_the_centres_answers():
    readings = both_readings([bytes([0, 2, code]) for code in (0x00, 0x01, 0x80)])

    assert [(ours["verdict"], int(theirs["chpc.ack_cause"], 0)) for ours, theirs in readings] == [
        ("accepted", 0x00), ("retry", 0x01), ("rejected", 0x80)]


def test_numbers_alarms_and_alerts(chance):
    contents = [b"\0" + element(5, digits(chance, 4 + index)) + element(11, digits(chance, 8))
                + element(12, digits(chance, 8)) for index in range(SAMPLES)]

    for ours, theirs in both_readings(contents):
        assert ours["number"] == theirs["pfn.digits"]
        assert ours["engine_number"] == theirs["present_dsd_alarm.loco_number"]
        assert ours["group_call_reference"] == theirs["alert_controller.gref"]


def position(chance):
    """Each field as (values, bits): latitude, longitude, height, speed, heading, time, distance."""
    fields = [(90, 7), (60, 6), (6000, 13), (2, 1), (180, 8), (60, 6), (6000, 13), (2, 1),
              (8192, 13), (64, 6), (36, 6), (2048, 11), (16384, 14), (4, 2), (1, 5)]
    bits = "".join(f"{chance.randrange(values):0{width}b}" for values, width in fields)
    return b"\0" + element(6, int(bits, 2).to_bytes(14, "big"))


def degrees(whole, minutes, centiseconds, negative):
    angle = int(whole) + int(minutes) / 60 + int(centiseconds) / 360000
    return pytest.approx(-angle if negative else angle, abs=1e-6)


def test_positions(chance):
    for ours, theirs in both_readings([position(chance) for _ in range(SAMPLES)]):
        metres_in_unit = [0.1, 1, 10, None][int(theirs["elda.scale"], 0)]

        assert ours["latitude_deg"] == degrees(
            theirs["elda.lat.deg"], theirs["elda.lat.min"], theirs["elda.lat.sec"],
            not is_set(theirs["elda.lat.hem"]))
        assert ours["longitude_deg"] == degrees(
            theirs["elda.long.deg"], theirs["elda.long.min"], theirs["elda_long.sec"],
            is_set(theirs["elda_long.hem"]))
        assert ours["height_m"] == int(theirs["elda.height"])
        assert ours["speed_km_h"] == int(theirs["elda.speed"])
        assert ours["heading_deg"] == int(theirs["elda.heading"])
        assert ours["elapsed_s"] == int(theirs["elda.e_time"])
        assert ours.get("distance_m") == (
            metres_in_unit and pytest.approx(int(theirs["elda.distance"]) * metres_in_unit))
