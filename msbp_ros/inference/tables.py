"""Belief propagation over a set of candidates per node and a table per link (Park 2008, equations 3 to 8).

    tables = make_tables(sizes, links)          # once, while the sizes and links stay the same
    table(tables, link)[:] = ...                # compatibilities from 0 to 1, not their logarithms
    log_beliefs = propagate(tables, log_unary, passes, max_product)

`log_unary` and the beliefs are flat float32 arrays: node i has `tables.starts[i]:tables.starts[i + 1]`.
Everything but `make_tables` can be called from other kernels.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from msbp_ros.core.arrays import Array
from msbp_ros.core.fastmath import exp_negative
from msbp_ros.core.jit import inline_kernel, kernel

# Weights are scaled up by this, so that their products with a table stay clear of slow denormal numbers.
WEIGHT_SCALE = 1e18
# No message is lower than this, so a link that rules out every pair says nothing, in place of NaN.
MESSAGE_FLOOR = 1e-30
# Stands for a log-probability of minus infinity or NaN, and survives sums in float32.
IMPOSSIBLE = -1e30


class Tables(NamedTuple):
    """A graph's layout, tables and messages. Message 2 l goes along link l, and 2 l + 1 comes back."""

    starts: Array  # (nodes + 1,) into arrays with an entry per candidate
    links: Array  # (links, 2) pairs of nodes
    table_starts: Array  # (links + 1,) into `values`
    values: Array  # every table, row by row; a row is a candidate of the link's first node
    message_starts: Array  # (2 links + 1,) into `messages`
    messages: Array  # logarithms, each with a maximum of 0
    inbox_starts: Array  # (nodes + 1,) into `inbox`
    inbox: Array  # (2 links,) the messages that each node receives
    order: Array  # (nodes,) breadth first from the roots
    schedule: Array  # (2 links,) one pass: messages in towards the roots, then out
    is_tree: bool


def make_tables(sizes: ArrayLike, links: ArrayLike) -> Tables:
    """Room for nodes with `sizes` candidates each, joined by `links` (m, 2). The tables start as zeros."""
    counts = np.asarray(sizes, np.int64)
    pairs = np.array(links, np.int64).reshape(-1, 2)
    receivers, senders = pairs[:, ::-1].ravel(), pairs.ravel()
    inbox_starts, inbox = inboxes(len(counts), pairs)
    order, roots = breadth_first(inbox_starts, senders[inbox])
    rank = np.argsort(order)
    turn = np.where(rank[senders] > rank[receivers], -rank[senders], rank[senders])
    table_starts, message_starts = _starts(counts[pairs].prod(axis=1)), _starts(counts[receivers])
    return Tables(
        _starts(counts),
        pairs,
        table_starts,
        np.zeros(table_starts[-1], np.float32),
        message_starts,
        np.zeros(message_starts[-1], np.float32),
        inbox_starts,
        inbox,
        order,
        np.argsort(turn, kind="stable"),
        len(pairs) == len(counts) - roots,
    )


def inboxes(nodes: int, links: Array) -> tuple[Array, Array]:
    """The messages that each node receives, and where each node's begin. Message m is sent by `links.flat[m]`."""
    receivers = links[:, ::-1].ravel()
    return _starts(np.bincount(receivers, minlength=nodes)), np.argsort(receivers, kind="stable")


@inline_kernel
def table(tables: Tables, link: int) -> Array:
    """A view of one link's table, with a row per candidate of its first node."""
    first, second = tables.links[link, 0], tables.links[link, 1]
    shape = (tables.starts[first + 1] - tables.starts[first], tables.starts[second + 1] - tables.starts[second])
    return tables.values[tables.table_starts[link] : tables.table_starts[link + 1]].reshape(shape)


@kernel
def propagate(tables: Tables, log_unary: Array, passes: int, max_product: bool) -> Array:
    """Log-beliefs, with a maximum of 0 at each node. A pass is a sweep in and out; a tree gets just one."""
    for index in range(len(tables.messages)):
        tables.messages[index] = 0
    return resume(tables, log_unary, passes, max_product)


@kernel
def resume(tables: Tables, log_unary: Array, passes: int, max_product: bool) -> Array:
    """`propagate`, going on from the messages of the last call."""
    beliefs = np.empty(len(log_unary), np.float32)
    for _ in range(min(passes, 1) if tables.is_tree else passes):
        for message in tables.schedule:
            sender = tables.links[message >> 1, message & 1]
            weights = beliefs[tables.starts[sender] : tables.starts[sender + 1]]
            _gather(tables, log_unary, sender, message ^ 1, weights)
            for index in range(len(weights)):
                weights[index] = exp_negative(weights[index]) * np.float32(WEIGHT_SCALE)
            sent = tables.messages[tables.message_starts[message] : tables.message_starts[message + 1]]
            if message & 1:
                _send_to_rows(table(tables, message >> 1), weights, max_product, sent)
            else:
                _send_to_columns(table(tables, message >> 1), weights, max_product, sent)
            for index in range(len(sent)):
                sent[index] = np.log(sent[index] + np.float32(MESSAGE_FLOOR))
            _subtract_maximum(sent)
    for node in range(len(tables.order)):
        _gather(tables, log_unary, node, len(tables.inbox), beliefs[tables.starts[node] : tables.starts[node + 1]])
    return beliefs


@kernel
def best_assignment(tables: Tables, log_beliefs: Array) -> Array:
    """One candidate per node, each the best given those chosen before it, so that ties fall the same way.

    After max-product on a tree, this is the most probable assignment.
    """
    chosen = np.full(len(tables.order), -1, np.int64)
    for node in tables.order:
        best = -np.inf
        for candidate in range(tables.starts[node + 1] - tables.starts[node]):
            score = np.float64(log_beliefs[tables.starts[node] + candidate])
            for message in tables.inbox[tables.inbox_starts[node] : tables.inbox_starts[node + 1]]:
                other = chosen[tables.links[message >> 1, message & 1]]
                if other >= 0:
                    values = table(tables, message >> 1)
                    value = values[candidate, other] if message & 1 else values[other, candidate]
                    score += np.log(value + MESSAGE_FLOOR) - tables.messages[tables.message_starts[message] + candidate]
            if score > best:
                best, chosen[node] = score, candidate
    return chosen


@kernel
def exponentiate(logs: Array) -> None:
    """Turn the logarithms in a flat float32 array into a table, in place: from 0 to 1, with 0 for NaN."""
    _subtract_maximum(logs)
    for index in range(len(logs)):
        logs[index] = exp_negative(logs[index])


@kernel
def exponentiate_rows(logs: Array) -> None:
    """`exponentiate` for each row of a matrix."""
    for row in range(len(logs)):
        exponentiate(logs[row])


@kernel
def breadth_first(starts: Array, neighbours: Array) -> tuple[Array, int]:
    """The nodes, from the lowest of each connected part outwards, and the number of parts."""
    order, seen = np.empty(len(starts) - 1, np.int64), np.zeros(len(starts) - 1, np.bool_)
    done = count = roots = 0
    for root in range(len(order)):
        if not seen[root]:
            order[count], seen[root] = root, True
            count, roots = count + 1, roots + 1
        while done < count:
            for other in neighbours[starts[order[done]] : starts[order[done] + 1]]:
                if not seen[other]:
                    order[count], seen[other] = other, True
                    count += 1
            done += 1
    return order, roots


@kernel
def _gather(tables: Tables, log_unary: Array, node: int, left_out: int, total: Array) -> None:
    """Write the node's likelihood times every message into it but `left_out`, which need not exist."""
    own = log_unary[tables.starts[node] : tables.starts[node + 1]]
    for index in range(len(total)):
        total[index] = own[index]
    _subtract_maximum(total)
    for message in tables.inbox[tables.inbox_starts[node] : tables.inbox_starts[node + 1]]:
        if message != left_out:
            received = tables.messages[tables.message_starts[message] :]
            for index in range(len(total)):
                total[index] += received[index]
    _subtract_maximum(total)


@kernel
def _subtract_maximum(logs: Array) -> None:
    highest = np.float32(IMPOSSIBLE)
    for index in range(len(logs)):
        if logs[index] > highest:
            highest = logs[index]
    for index in range(len(logs)):
        logs[index] = (logs[index] if logs[index] > np.float32(IMPOSSIBLE) else np.float32(IMPOSSIBLE)) - highest


@kernel
def _send_to_columns(values: Array, weights: Array, max_product: bool, sent: Array) -> None:
    for column in range(len(sent)):
        sent[column] = 0
    for row in range(len(weights)):
        weight = weights[row]
        if weight == 0:
            continue
        if max_product:
            for column in range(len(sent)):
                sent[column] = max(sent[column], weight * values[row, column])
        else:
            for column in range(len(sent)):
                sent[column] += weight * values[row, column]


@kernel
def _send_to_rows(values: Array, weights: Array, max_product: bool, sent: Array) -> None:
    sent_bits = sent.view(np.int32)
    for row in range(len(sent)):
        if max_product:
            # Floats from 0 up are ordered like their bits, and only a maximum of integers vectorises.
            highest = np.int32(0)
            for column in range(len(weights)):
                highest = max(highest, np.float32(values[row, column] * weights[column]).view(np.int32))
            sent_bits[row] = highest
        else:
            total = np.float32(0)
            for column in range(len(weights)):
                total += values[row, column] * weights[column]
            sent[row] = total


def _starts(sizes: Array) -> Array:
    return np.concatenate([np.zeros(1, np.int64), np.cumsum(sizes, dtype=np.int64)])
