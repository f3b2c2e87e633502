from dataclasses import dataclass, field

import pytest
from hypothesis import given
from hypothesis import strategies as st

from msbp_ros.core.errors import InputError
from msbp_ros.core.settings import declarations, setting, with_values


@dataclass(frozen=True)
class Inner:
    passes: int = setting(3, "Passes.", low=1, high=100)


@dataclass(frozen=True)
class Outer:
    noise: float = setting(0.5, "Noise.", unit="px", low=0, high=10)
    smooth: bool = setting(True, "Smooth.")
    rule: str = setting("sum", "Rule.", choices=("sum", "max"))
    inner: Inner = field(default_factory=Inner)


def test_nested_groups_have_dotted_keys():
    assert list(declarations(Outer())) == ["noise", "smooth", "rule", "inner.passes"]


@pytest.mark.parametrize("passes", [{"inner": {"passes": 7}}, {"Inner.Passes": "7.0"}])
def test_values_may_be_text_nested_or_in_another_case(passes):
    changed = with_values(Outer(), {"noise": "1e-3", "smooth": "Off", "rule": "MAX", **passes})
    assert changed == Outer(0.001, False, "max", Inner(7))


@given(st.floats(0, 10))
def test_a_number_survives_being_written_as_text(noise):
    assert with_values(Outer(), {"noise": repr(noise)}).noise == noise


@pytest.mark.parametrize(
    ("values", "message"),
    [
        ({"nois": 1}, "did you mean 'noise'"),
        ({"noise": 11}, "from 0 to 10 px"),
        ({"noise": "nan"}, "from 0 to 10 px"),
        ({"inner.passes": 2.5}, "whole number"),
        ({"smooth": "maybe"}, "true or false"),
        ({"rule": "product"}, "use one of sum, max"),
    ],
)
def test_a_bad_value_is_refused_with_the_fix(values, message):
    with pytest.raises(InputError, match=message):
        with_values(Outer(), values)
