"""A check must raise no false alarm. `make agreement` runs 500 of these calls."""

import pytest
from random_calls import KINDS, random_call

from fdrkit.r import compare


def pytest_generate_tests(metafunc):
    count = 500 if metafunc.config.getoption("agreement") else len(KINDS)
    metafunc.parametrize("number", range(count))


@pytest.mark.filterwarnings("ignore::UserWarning")
def test_no_false_alarm(r, number):
    function, arguments, options = random_call(number)
    report = compare(function, *arguments, **options)
    assert report.agrees, report
