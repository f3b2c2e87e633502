"""The numbers in the names of people's TF frames. A listener keeps every frame for ever, so names must come round."""

from collections.abc import Iterable

# So many people keep their id as their number.
FRESH_NUMBERS = 32
# After that, a newcomer takes the number of somebody who has been gone this long. TF remembers 10 s by default.
REST_S = 60.0
# A name in ROS4HRI has room for four digits.
NUMBERS = 10_000


class Aliases:
    """A number for each id, which stays for as long as the person does."""

    def __init__(self) -> None:
        self._numbers: dict[int, int] = {}
        self._seen_s: dict[int, float] = {}

    def __getitem__(self, identity: int) -> int:
        return self._numbers[identity]

    def update(self, ids: Iterable[int], stamp: float) -> None:
        present = dict.fromkeys(ids, stamp)
        self._seen_s |= present
        for identity in present:
            if identity not in self._numbers:
                self._numbers[identity] = self._free_number(identity, stamp)

    def clear(self) -> None:
        self._numbers, self._seen_s = {}, {}

    def _free_number(self, identity: int, stamp: float) -> int:
        if len(self._numbers) >= FRESH_NUMBERS:
            rest_s, gone = max((abs(stamp - self._seen_s[each]), each) for each in self._numbers)
            if rest_s > REST_S:
                del self._seen_s[gone]
                return self._numbers.pop(gone)
        taken = set(self._numbers.values())
        first = max(taken) + 1 if identity in taken else identity
        return next((each % NUMBERS for each in range(first, first + NUMBERS) if each % NUMBERS not in taken), first)
