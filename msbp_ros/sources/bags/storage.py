"""A bag's messages, from its storage files alone: metadata.yaml is often missing, stale or wrong about compression."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager, nullcontext, suppress
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from msbp_ros.core.errors import InputError
from msbp_ros.formats.text import naming, read_text
from msbp_ros.sources.bags.packing import ZSTD_MAGIC, pieces, unpacked
from msbp_ros.sources.bags.salvage import Record, salvaged

_STORAGE_FILE = re.compile(r"(?P<bag>[^.].*?)(_(?P<part>\d+))?\.(db3|mcap)(\.zstd?)?")
DAMAGED = "is damaged or cut short"


def is_bag(path: Path) -> bool:
    return bool(storage_files(path))


def storage_files(path: Path) -> list[Path]:
    """The parts of a bag in order. Of a part that is there both plain and compressed, the plain one."""
    if path.suffix == ".bag" and path.is_file():
        return [path]
    with naming(path):
        files = sorted(path.iterdir(), reverse=True) if path.is_dir() else [path]
    names = {file: name for file in files if (name := _STORAGE_FILE.fullmatch(file.name)) and file.is_file()}
    bags = {name["bag"] for name in names.values()}
    if len(bags) > 1:
        with suppress(OSError, InputError):
            metadata = read_text(path / "metadata.yaml")
            bags = {name["bag"] for file, name in names.items() if file.name in metadata} or bags
    if len(bags) > 1:
        raise InputError(f"{path} holds several bags, {' and '.join(sorted(bags))}: give the file of one")
    parts = {int(name["part"] or -1): file for file, name in names.items() if name["bag"] in bags}
    return [parts[number] for number in sorted(parts)]


class Storage:
    """`kinds` and `counts` are by topic, and `span_s` is the time from the first message to the last.

    The messages are in CDR, or if `ros1` in that system's form.
    """

    def __init__(self, path: Path, say: Callable[[str], None]) -> None:
        self.kinds: dict[str, str] = {}
        self.counts: Counter[str] = Counter()
        self.ros1 = path.suffix == ".bag" and path.is_file()
        self._say = say
        self._scratch: TemporaryDirectory[str] | None = None
        self._damaged: set[Path] = set()
        with naming(path):
            self._files = [self._plain(file) for file in storage_files(path)]
            times_ns = [time for file in self._files for time in self._survey(file)]
            if self._damaged and not self.counts:
                raise InputError(f"the bag {DAMAGED}, and no message is left in it: record it again")
        self.span_s = (max(times_ns) - min(times_ns)) * 1e-9 if times_ns else 0.0

    def messages(self, topics: Collection[str]) -> Iterator[Record]:
        for file in self._files:
            for record in self._read(file, topics):
                # No CDR starts like this.
                packed = not self.ros1 and record.data[:4] == ZSTD_MAGIC
                yield record._replace(data=unpacked(record.data, "zstd")) if packed else record

    def _plain(self, file: Path) -> Path:
        if not file.suffix.startswith(".zst"):
            return file
        self._scratch = self._scratch or TemporaryDirectory(prefix="msbp_bag_")
        copy = Path(self._scratch.name, file.stem)
        with open(file, "rb") as packed:
            try:
                with open(copy, "wb") as plain:
                    plain.writelines(pieces(packed, "zstd"))
            except OSError as error:
                raise InputError(
                    f"it cannot be unpacked ({error.strerror}): set TMPDIR to a folder with room"
                ) from None
        return copy

    def _survey(self, file: Path) -> list[int]:
        """Count a file's messages, and give the times of its first and last."""
        log = file.with_name(f"{file.name}-wal")
        with open(file, "rb"), suppress(Exception):  # each storage has errors of its own
            if not (log.exists() and log.stat().st_size):  # rosbags would not read it
                with _reader(file) as bag:
                    self.kinds |= {each.topic: each.msgtype for each in bag.connections}
                    self.counts += Counter({name: topic.msgcount for name, topic in bag.topics.items()})
                    return [bag.start_time, bag.end_time] if bag.message_count else []
        self._damaged.add(file)
        times_ns = []
        for record in salvaged(file):
            self.kinds[record.topic] = record.kind
            self.counts[record.topic] += 1
            times_ns.append(record.arrival_ns)
        self._say(f"{file.name} {DAMAGED}: reading the {len(times_ns)} messages that are whole")
        return [min(times_ns), max(times_ns)] if times_ns else []

    def _read(self, file: Path, topics: Collection[str]) -> Iterator[Record]:
        given: dict[str, int] = {}
        if file not in self._damaged:
            with suppress(Exception), _reader(file) as bag:
                if connections := [each for each in bag.connections if each.topic in topics and each.msgcount]:
                    for connection, arrival_ns, data in bag.messages(connections):
                        given[connection.topic] = arrival_ns
                        yield Record(connection.topic, connection.msgtype, arrival_ns, data)
                return
            self._say(f"{file.name} {DAMAGED}: reading the messages that are whole")
        for record in salvaged(file):
            if record.topic in topics and record.arrival_ns > given.get(record.topic, -1):
                yield record


@contextmanager
def _reader(file: Path) -> Iterator[Any]:
    from rosbags import rosbag1, rosbag2

    with TemporaryDirectory() if set(str(file)) & set("#?%") else nullcontext() as folder:
        if folder:  # rosbags would take those marks for part of a URI
            (link := Path(folder, f"bag{file.suffix}")).symlink_to(file.absolute())
        bag: Any = (rosbag1.Reader if file.suffix == ".bag" else rosbag2.Reader)(link if folder else file)
        bag.open()
        try:
            yield bag
        finally:
            # sqlite objects to closing under a query that was not read to its end.
            with suppress(Exception):
                bag.close()
