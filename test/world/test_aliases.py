import pytest

from msbp_ros.world.aliases import FRESH_NUMBERS, REST_S, Aliases


@pytest.mark.parametrize(("every_s", "most"), [(5.0, FRESH_NUMBERS), (0.5, 2 * REST_S + 5)])
def test_passers_by_share_few_numbers_and_none_is_taken_from_somebody_who_was_here_lately(every_s, most):
    aliases, last_use = Aliases(), {}
    for newcomer in range(2, 600):
        stamp, present = newcomer * every_s, [0, newcomer - 1, newcomer]
        aliases.update(present, stamp)
        assert aliases[0] == 0 and (newcomer >= FRESH_NUMBERS or aliases[newcomer] == newcomer)
        for identity in present:
            owner, used_s = last_use.get(aliases[identity], (identity, stamp))
            assert owner == identity or stamp - used_s > REST_S
            last_use[aliases[identity]] = identity, stamp
    assert len(last_use) <= most


def test_large_ids_get_numbers_of_four_digits_that_differ():
    aliases, ids = Aliases(), [9999, 0, 10_000, 19_999, 123_456]
    aliases.update(ids, 0.0)
    assert len({aliases[each] for each in ids}) == len(ids) and all(aliases[each] < 10_000 for each in ids)
