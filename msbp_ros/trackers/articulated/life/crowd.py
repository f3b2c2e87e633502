"""How a detector's proposals start and end bodies, and which body each belongs to."""

import math
import sys

import numpy as np

from msbp_ros.proposals.history import History, Moment
from msbp_ros.proposals.inbox import Report
from msbp_ros.proposals.proposal import Proposal
from msbp_ros.proposals.standing import paired
from msbp_ros.trackers.articulated.anatomy.body import Layout
from msbp_ros.trackers.articulated.follower import Follower
from msbp_ros.trackers.articulated.life.fusion import Past, distance, gaps_of, joints_of
from msbp_ros.trackers.articulated.life.member import Member, person_in, proposed_layout
from msbp_ros.trackers.articulated.life.outline import likeness
from msbp_ros.trackers.articulated.life.start import person_in_box
from msbp_ros.trackers.articulated.settings import ArticulatedSettings

# In body sizes: how far a proposal's joints may be from its body's, and how near they are when it is a repeat.
FURTHEST, REPEATED = 1.0, 0.35
SHARED_JOINTS = 0.4
# A box is a body's if this share of the joints are in it.
LEAST_IN_BOX = 0.6
# A proposal anywhere is an unseen body's if their colours are this alike.
LEAST_LIKENESS = 0.6
# A box alone starts a person only under one of these labels. COCO numbers people 0.
PERSON_LABELS = ("", "person", "human", "0")


class Crowd:
    """The `members`, oldest first."""

    def __init__(self, solver: str) -> None:
        self.members: list[Member] = []
        self.ids, self._solver = iter(range(sys.maxsize)), solver

    def weigh(self, report: Report, history: History, start: bool, settings: ArticulatedSettings) -> None:
        """Correct each body by its proposal. With `start`, the others become new bodies."""
        then, proposals = report
        pasts = {member.id: member.past_at(then) for member in self.members}
        pairs = paired(
            (_cost(member, pasts[member.id], proposal, then), member.id, index)
            for member in self.members
            for index, proposal in enumerate(proposals)
        )
        for member in self.members:
            if member.id in pairs:
                member.correct(proposals[pairs[member.id]], then, history, settings)
            elif member.id in then.tracks:
                member.standing.misses += 1
        if not start:
            return
        self.members = [member for member in self.members if not self._copies(member)]
        for index, proposal in enumerate(proposals):
            if index not in pairs.values() and len(self.members) < settings.max_bodies:
                self._start(proposal, then, history, settings)

    def _copies(self, member: Member) -> bool:
        """Whether it has slid onto somebody whom the detector gave to another."""
        if not member.standing.misses or not (own := member.past()).seen.any():
            return False
        joints = Proposal(joints=dict(zip(own.names, own.joints, strict=True)))
        found = (other for other in self.members if not other.standing.misses)
        return member.standing.misses > 1 and any(_repeats(other.past(), joints) for other in found)

    def _start(self, proposal: Proposal, then: Moment, history: History, settings: ArticulatedSettings) -> None:
        if any(_repeats(member.past_at(then), proposal) for member in self.members):
            return
        if layout := _first_layout(proposal, then):
            member = Member(next(self.ids), Follower(layout, then.image, self._solver, settings), proposal=proposal)
            member.catch_up(layout, then, history, settings)
            self.members.append(member)


def _first_layout(proposal: Proposal, then: Moment) -> Layout | None:
    if proposal.joints:
        return proposed_layout(person_in(proposal, then.image), (), then.image)
    return person_in_box(then.image, proposal.box) if proposal.label.lower() in PERSON_LABELS else None


def _gap(past: Past, proposal: Proposal) -> float:
    """The distance of the joints in body sizes. For a box, that of its middle from theirs."""
    if (gap := distance(past, proposal)) is not None:
        return gap
    inside = (np.abs(past.joints - proposal.centre) <= 0.6 * proposal.size).all(axis=1)
    if inside[past.seen if past.seen.any() else ...].mean() < LEAST_IN_BOX:
        return math.inf
    middle = (past.joints.min(axis=0) + past.joints.max(axis=0)) / 2
    return float(np.linalg.norm((middle - proposal.centre) / proposal.size))


def _repeats(past: Past, proposal: Proposal) -> bool:
    """Whether it is the same body, or shares much of it: a detector can hang another trunk on the same legs."""
    found, scores = joints_of(proposal, past.names)
    shared = (gaps_of(past, found) < REPEATED) & (scores > 0)
    return _gap(past, proposal) < REPEATED or shared.sum() > SHARED_JOINTS * np.count_nonzero(scores)


def _cost(member: Member, past: Past, proposal: Proposal, then: Moment) -> float:
    if not (proposal.joints or member.standing.admits(proposal.label)):
        return math.inf
    if (gap := _gap(past, proposal)) < FURTHEST:
        return gap
    if past.seen.any() and member.standing.misses < 2:
        return math.inf
    alike = likeness(then.image, proposal, member.follower.colors)
    return FURTHEST + 1 - alike if alike > LEAST_LIKENESS else math.inf
