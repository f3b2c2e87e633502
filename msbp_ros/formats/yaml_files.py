"""YAML read safely: no tags are run, size and nesting are bounded, and every scalar stays text.

The reader of each format converts the text, so `1e-3` is a number and a target named `no` is not False.
"""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

import yaml

from msbp_ros.core.errors import InputError, unknown
from msbp_ros.formats.text import plain_key

MAX_NESTING = 20
# Aliases count with all that they stand for, so a small file cannot unfold into a huge one.
MAX_VALUES = 2_000_000
# A long text counts as a value for every so many characters.
CHARACTERS_PER_VALUE = 32
FORMAT_VERSION = 1

_NULLS = ("", "~", "null", "Null", "NULL")


def parse_yaml(text: str, most_values: int = MAX_VALUES, most_entries: Mapping[str, int] | None = None) -> Any:
    """Nested dicts and lists of strings and None. `most_entries` limits what lies under each key at the top."""
    # Parsing takes microseconds a value, so a file that is far too large is refused by its marks alone.
    if len(text) > most_values and _marks(text) + len(text) // CHARACTERS_PER_VALUE > 1.5 * most_values:
        raise _too_many(most_values)
    # OpenCV writes a directive that is not YAML, and tabs are not allowed as indentation.
    text = re.sub(r"(?m)^ *%YAML[: ].*", "", text) if "%YAML" in text else text
    text, tabs = re.subn(r"(?m)^ *\t[ \t]*", lambda indent: indent[0].expandtabs(), text) if "\t" in text else (text, 0)
    events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
    try:
        builder = _Builder(events, most_values, most_entries or {})
        documents = [builder.value(next(events)) for event in events if isinstance(event, yaml.DocumentStartEvent)]
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        fix = "indent with spaces, not tabs" if tabs else "check its indentation and marks"
        raise InputError(f"line {line} is not valid YAML ({error.problem}): {fix}") from None
    except InputError:
        raise
    except (yaml.YAMLError, ValueError, OverflowError):  # the last two for an escape that is no character
        raise InputError("the file has control characters: save it as plain text") from None
    documents = [document for document in documents if document is not None]
    if len(documents) > 1:
        raise InputError("the file holds several YAML documents: remove the `---` between them")
    return documents[0] if documents else None


def keyed(value: Any, what: str, known: Iterable[str] | None = None) -> dict[str, Any]:
    """The mapping `value` with its keys in our spelling, and all among `known`."""
    if not isinstance(value, Mapping):
        raise InputError(f"{what} is empty or not a mapping: write it as `key: value` lines")
    plain = {plain_key(key): each for key, each in value.items()}
    if len(plain) < len(value):
        raise InputError(f"{what} has one key twice, in different spellings: keep one")
    for key in plain:
        if known is not None and key not in known:
            raise unknown(f"key in {what}", key, known)
    return plain


def check_version(version: object) -> None:
    """Refuse a file from a later release. One without a version is of the first."""
    if version is not None and not re.fullmatch(rf"{FORMAT_VERSION}(\.0*)?", str(version).strip()):
        raise InputError(f"the file is of version {version}: this release reads version {FORMAT_VERSION}")


class _Builder:
    """Builds documents from the parser's events."""

    def __init__(self, events: Iterator[Any], most_values: int, most_entries: Mapping[str, int]) -> None:
        self._events, self._most_values, self._most_entries = events, most_values, most_entries
        self._top_key = ""
        self._anchors: dict[str, tuple[Any, int, int]] = {}
        self._count = 0
        self._deepest = 0

    def value(self, event: Any, depth: int = 0) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise InputError(f"line {_line(event)} refers to the unknown anchor '{event.anchor}': quote the value")
            value, count, height = self._anchors[event.anchor]
            self._spend(event, count, depth + height)
            return value
        before = self._count
        self._spend(event, 1, depth)
        if isinstance(event, yaml.ScalarEvent):
            self._spend(event, len(event.value) // CHARACTERS_PER_VALUE, depth)
            value = None if not event.style and event.value in _NULLS else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self.value(each, depth + 1) for each in self._children(depth)]
        else:
            value = self._mapping(depth + 1)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before, self._deepest - depth
        return value

    def _mapping(self, depth: int) -> dict[str, Any]:
        own: dict[str, Any] = {}
        for event in self._children(depth - 1):
            key = self.value(event, depth)
            if not isinstance(key, str):
                raise InputError(f"line {_line(event)} has a key that is not a name: quote it")
            if key in own:
                raise InputError(f"line {_line(event)} repeats the key '{key}': keep one")
            if depth == 1:
                self._top_key = plain_key(key)
            own[key] = self.value(next(self._events), depth)
        return {**own.pop("<<"), **own} if isinstance(own.get("<<"), dict) else own

    def _children(self, depth: int) -> Iterator[Any]:
        most = left = self._most_entries.get(self._top_key, self._most_values) if depth == 1 else self._most_values
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            if (left := left - 1) < 0:
                raise InputError(f"line {_line(event)} makes too many {self._top_key or 'values'}: use at most {most}")
            yield event

    def _spend(self, event: Any, count: int, depth: int) -> None:
        self._count += count
        self._deepest = max(self._deepest, depth)
        if depth > MAX_NESTING:
            raise InputError(f"line {_line(event)} is nested over {MAX_NESTING} deep: check that it is the right file")
        if self._count > self._most_values:
            raise _too_many(self._most_values)


def _marks(text: str) -> int:
    """Outside comments and quotes, each stands for a value or more."""
    return sum(map(text.count, (",", "- ", ": ", ":\n", "-\n", "[", "{")))


def _too_many(most_values: int) -> InputError:
    return InputError(f"the file holds over {most_values} values: check that it is the right one")


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1
