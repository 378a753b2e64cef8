"""A second opinion: what tshark reads in datagrams that a test received."""

import socket
import struct
import subprocess

LINKTYPE_RAW = 101


def pcap(datagrams):
    data = struct.pack("<IHHiIII", 0xA1B2C3D4, 2, 4, 0, 0, 65535, LINKTYPE_RAW)
    for number, datagram in enumerate(datagrams):
        (source, source_port), (target, target_port) = datagram.source, datagram.destination
        udp = struct.pack("!4H", source_port, target_port, 8 + len(datagram.data), 0)
        ip = struct.pack("!BBHIBBH4s4s", 0x45, datagram.dscp << 2, 28 + len(datagram.data), 0, 64,
                         socket.IPPROTO_UDP, 0, socket.inet_aton(source), socket.inet_aton(target))
        frame = ip + udp + datagram.data
        data += struct.pack("<4I", number // 50, number % 50 * 20000, len(frame), len(frame))
        data += frame
    return data


def dissect(packets, protocol, *fields):
    """The values of tshark's fields for each packet, none of which it may find malformed."""
    datagrams = [packet.datagram for packet in packets]
    command = ["tshark", "-n", "-r", "-", "-T", "fields",
               "-d", f"udp.port=={datagrams[0].destination[1]},{protocol}"]
    for field in ["_ws.malformed", *fields]:
        command += ["-e", field]
    output = subprocess.run(command, input=pcap(datagrams), capture_output=True, check=True).stdout
    rows = [line.split("\t") for line in output.decode().splitlines()]
    assert [row[0] for row in rows] == [""] * len(datagrams)
    return [tuple(row[1:]) for row in rows]
