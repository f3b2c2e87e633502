"""Forward messages along a chain of two states, whose observations are not independent."""

import math


class BinaryChain:
    """The log-odds of a state that switches at `switch_hz`.

    A classifier that sees the same view again makes the same mistake again. So the observations of the last
    `memory_s` are averaged and count as one, and only as much of each as is new joins the chain's own message.
    """

    def __init__(self, evidence: float, switch_hz: float, memory_s: float, weight_s: float) -> None:
        """The first `evidence` counts like that of `weight_s` seconds."""
        self._past, self._recent, self._weight_s = 0.0, evidence, weight_s
        self._switch_hz, self._memory_s = switch_hz, memory_s

    @property
    def logit(self) -> float:
        return self._past + self._recent

    @property
    def probability(self) -> float:
        return sigmoid(self.logit)

    def observe(self, evidence: float, dt: float, novelty: float, prior: float = 0.0) -> None:
        """Take log-odds, of which the share `novelty` is independent of those before. Their `prior` counts once."""
        self._weight_s = min(self._weight_s + dt, self._memory_s)
        self._recent += (evidence - self._recent) * min(dt / self._weight_s, 1)
        self.add((evidence - prior) * min(novelty, 1), dt)

    def add(self, evidence: float, dt: float) -> None:
        """Go on by `dt`, and take a log-likelihood ratio that is independent of all others."""
        switch = -0.5 * math.expm1(-2 * self._switch_hz * dt)
        odds = math.exp(min(max(self._past, -30), 30))
        self._past = math.log((odds + (1 - odds) * switch) / (1 + (odds - 1) * switch)) + evidence

    def swap(self) -> None:
        """The two states change names."""
        self._past, self._recent = -self._past, -self._recent


def sigmoid(logit: float) -> float:
    return 1 / (1 + math.exp(-min(max(logit, -30), 30)))
