"""Where proposals wait for the tracker, whether they came from outside or from its own detector."""

import math
import re
from collections import deque
from collections.abc import Iterable, Iterator, Sequence
from numbers import Real
from typing import NamedTuple

from msbp_ros.core.arrays import Array
from msbp_ros.core.errors import InputError
from msbp_ros.proposals.history import KEPT_S, History, Moment
from msbp_ros.proposals.proposal import Proposal, checked
from msbp_ros.proposals.settings import ProposalSettings

MOST_WAITING = 64
# Of one image's proposals only the best are read, so that matching them stays quick.
MOST_PROPOSALS = 256
# Stamps that went through a message or a file are rounded.
STAMP_SLACK_S = 0.002
# The tracker may have skipped the detector's frame, or started just after it.
NEAR_ENOUGH_S = 0.25


class Report(NamedTuple):
    """All that a detector found in the image of `then`, best first, in the tracker's pixels."""

    then: Moment
    proposals: Sequence[Proposal]


class Inbox:
    """`used` says whether any detector has spoken, and `trouble` why its last proposals could not be taken."""

    def __init__(self) -> None:
        self.history, self.used, self.trouble = History(), False, ""
        self._waiting: deque[tuple[float | Moment | None, Sequence[Proposal]]] = deque(maxlen=MOST_WAITING)
        self._clock_s = 0.0

    def put(self, proposals: Sequence[Proposal], when: float | Moment | None) -> None:
        """`when` is their image, or its stamp, or None for the next one. Any thread may call this."""
        self._waiting.append((when, proposals))
        self.used = True

    def accept(self, proposals: Iterable[Proposal], stamp: float | None) -> None:
        """Check a caller's, and put them in."""
        if not (stamp is None or (isinstance(stamp, Real) and math.isfinite(stamp))):
            raise InputError(f"the proposals' stamp is {stamp}: give that of their image, in seconds")
        self.put(checked(proposals, "the caller of propose"), None if stamp is None else float(stamp))

    def remember(self, stamp: float, image: Array, scale: Array, dt: float) -> Moment:
        self._clock_s += dt
        # A caller may fill the same array again, but one who has no detector should not pay for a copy.
        self.history.add(Moment(stamp, self._clock_s, image.copy() if self.used else image, scale))
        return self.history.now

    def reports(self, settings: ProposalSettings) -> Iterator[Report]:
        """Those whose images have been seen. The others wait on."""
        now = self.history.now
        for _ in range(len(self._waiting)):
            when, proposals = self._waiting.popleft()
            if isinstance(when, float) and STAMP_SLACK_S < when - now.stamp <= KEPT_S:
                self._waiting.append((when, proposals))
            elif then := self._moment(when):
                taken = _wanted(proposals, settings)
                if not isinstance(when, Moment) and (then.scale != 1).any():
                    taken = [proposal.scaled(*1 / then.scale) for proposal in taken]
                yield Report(then, taken)

    def _moment(self, when: float | Moment | None) -> Moment | None:
        now = self.history.now
        if isinstance(when, Moment):
            then, stamp = when, when.stamp
            usable = now.clock_s - then.clock_s <= 2 * KEPT_S and then.image.shape == now.image.shape
        else:
            stamp = now.stamp if when is None else when
            then = self.history.nearest(stamp)
            usable = abs(then.stamp - stamp) <= NEAR_ENOUGH_S or self.history.moments[0].stamp < stamp < now.stamp
        if usable:
            self.trouble = ""
        elif stamp > now.stamp:
            self.trouble = "proposals are stamped ahead of the images: give each the stamp of its own image"
        elif now.stamp - stamp > KEPT_S:
            self.trouble = "proposals come over a second late: use a faster detector, and its image's own stamp"
        return then if usable else None


def _wanted(proposals: Sequence[Proposal], settings: ProposalSettings) -> list[Proposal]:
    labels = set(re.findall(r"[^\s,]+", settings.proposal_labels.lower()))
    taken = (
        proposal
        for proposal in proposals
        if proposal.score >= settings.proposal_score
        and (not labels or proposal.label.lower().replace(" ", "_") in labels)
    )
    return sorted(taken, key=lambda proposal: -proposal.score)[:MOST_PROPOSALS]
