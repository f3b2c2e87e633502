"""What is left in a storage file that rosbags refuses: one that was cut short, or has a damaged stretch."""

import sqlite3
import struct
from collections.abc import Iterator
from contextlib import closing, suppress
from io import BytesIO
from pathlib import Path
from typing import BinaryIO, NamedTuple

from msbp_ros.sources.bags.packing import unpacked

_MCAP_MAGIC_BYTES = 8
_RECORD = struct.Struct("<BQ")
_SCHEMA, _CHANNEL, _MESSAGE, _CHUNK = 3, 4, 5, 6
_MESSAGE_HEADER = struct.Struct("<HIQQ")  # channel, sequence, time of arrival, time of publication
_CHUNK_HEADER = struct.Struct("<QQQI")  # first time, last time, unpacked size, checksum
_ROS1_MESSAGE, _ROS1_CHUNK, _ROS1_CONNECTION = b"\2", b"\5", b"\7"
LARGEST_RECORD_BYTES = 2**30
# How many rows in a row may be unreadable before a database is taken to have ended.
MOST_LOST_ROWS = 2000


class Record(NamedTuple):
    topic: str
    kind: str
    arrival_ns: int
    data: bytes


def salvaged(file: Path) -> Iterator[Record]:
    """Every whole message, in the order in which they were written."""
    return {".mcap": _from_mcap, ".bag": _from_ros1}.get(file.suffix, _from_sqlite)(file)


def _from_sqlite(file: Path) -> Iterator[Record]:
    # The newest messages may still be in the write-ahead log, which takes a writable folder to read.
    for mode in ("mode=ro", "immutable=1"):
        with closing(sqlite3.connect(f"{file.absolute().as_uri()}?{mode}", uri=True)) as database:
            try:
                # This lets SQLite open a file that is shorter than its header says.
                database.execute("PRAGMA writable_schema=ON")
                topics = {row[0]: row[1:] for row in database.execute("SELECT id, name, type FROM topics")}
            except sqlite3.Error:
                continue
            yield from _rows(database, topics)
            return


def _rows(database: sqlite3.Connection, topics: dict[int, tuple[str, str]]) -> Iterator[Record]:
    """One query a row, so that a damaged page costs only its own."""
    query, last, lost = "SELECT id, topic_id, timestamp, data FROM messages WHERE id > ? ORDER BY id LIMIT 1", 0, 0
    while lost < MOST_LOST_ROWS:
        try:
            row = database.execute(query, (last + lost,)).fetchone()
        except sqlite3.Error:
            lost += 1
            continue
        if row is None or row[0] <= last:
            return
        last, lost = row[0], 0
        if row[1] in topics:
            yield Record(*topics[row[1]], row[2], row[3])


def _from_mcap(file: Path) -> Iterator[Record]:
    schemas: dict[int, str] = {}
    channels: dict[int, tuple[str, str]] = {}
    with open(file, "rb") as stream:
        stream.seek(_MCAP_MAGIC_BYTES)
        for code, body in _records(stream):
            with suppress(struct.error, UnicodeDecodeError, KeyError):
                if code == _SCHEMA:
                    schemas[struct.unpack_from("<H", body)[0]] = _text(body, 2)
                elif code == _CHANNEL:
                    channel, schema = struct.unpack_from("<HH", body)
                    channels[channel] = _text(body, 4), schemas[schema]
                elif code == _MESSAGE:
                    channel, _, arrival_ns, _ = _MESSAGE_HEADER.unpack_from(body)
                    yield Record(*channels[channel], arrival_ns, body[_MESSAGE_HEADER.size :])


def _records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[int, bytes]]:
    """The whole records, those in chunks too. The last chunk gives what it can."""
    while len(header := stream.read(_RECORD.size)) == _RECORD.size:
        code, length = _RECORD.unpack(header)
        if not code or length > LARGEST_RECORD_BYTES:
            return
        body = stream.read(length)
        if code == _CHUNK and not in_chunk:
            with suppress(struct.error, UnicodeDecodeError):
                compression = _text(body, _CHUNK_HEADER.size)
                start = _CHUNK_HEADER.size + 4 + len(compression) + 8
                yield from _records(BytesIO(unpacked(body[start:], compression)), in_chunk=True)
        elif len(body) == length:
            yield code, body


def _text(body: bytes, at: int) -> str:
    return body[at + 4 : at + 4 + struct.unpack_from("<I", body, at)[0]].decode()


def _from_ros1(file: Path) -> Iterator[Record]:
    connections: dict[bytes, tuple[str, str]] = {}
    with open(file, "rb") as stream:
        stream.readline(20)
        for fields, data in _ros1_records(stream):
            with suppress(struct.error, UnicodeDecodeError, KeyError):
                if fields[b"op"] == _ROS1_CONNECTION:
                    kind = _ros1_fields(data)[b"type"].decode().replace("/", "/msg/")
                    connections[fields[b"conn"]] = fields[b"topic"].decode(), kind
                elif fields[b"op"] == _ROS1_MESSAGE:
                    sec, nanosec = struct.unpack("<II", fields[b"time"])
                    yield Record(*connections[fields[b"conn"]], sec * 10**9 + nanosec, data)


def _ros1_records(stream: BinaryIO, in_chunk: bool = False) -> Iterator[tuple[dict[bytes, bytes], bytes]]:
    """Each has a header of fields and then its data, both after their lengths."""
    while 0 < (length := int.from_bytes(stream.read(4), "little")) <= LARGEST_RECORD_BYTES:
        fields = _ros1_fields(stream.read(length))
        if (length := int.from_bytes(stream.read(4), "little")) > LARGEST_RECORD_BYTES:
            return
        if fields.get(b"op") == _ROS1_CHUNK and not in_chunk:
            compression = {b"lz4": "lz4", b"bz2": "bz2"}.get(fields.get(b"compression", b""), "")
            # A chunk's length is filled in as it is closed, so the one that was open runs to the end.
            chunk = unpacked(stream.read(length or LARGEST_RECORD_BYTES), compression)
            yield from _ros1_records(BytesIO(chunk), in_chunk=True)
        elif len(data := stream.read(length)) == length:
            yield fields, data


def _ros1_fields(header: bytes) -> dict[bytes, bytes]:
    fields, stream = {}, BytesIO(header)
    while field := stream.read(int.from_bytes(stream.read(4), "little")):
        name, _, fields[name] = field.partition(b"=")
    return fields
