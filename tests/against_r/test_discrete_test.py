import numpy as np
import pytest
from helpers import ALTERNATIVES, DISCRETE_PROCEDURES, assert_close, in_r

import fdrkit


@pytest.mark.parametrize(("method", "direction"), DISCRETE_PROCEDURES)
def test_equals_the_literal_conditions(r, method, direction):
    for seed in range(18):
        rng = np.random.default_rng(seed)
        m, alpha = [1, 2, 9, 25, 25, 40][seed // 3], rng.choice([0.05, 0.2, 0.6])
        alternative = ALTERNATIVES[seed % 3]
        tables = rng.poisson(rng.choice([0.3, 2, 6], (m, 4)))
        tables[m // 2 :: 3] = tables[0]
        tests = fdrkit.fisher_test(tables, alternative=alternative)
        # R's values are capped and rounded, as its p = 1 can be off in the last digit.
        supports = [r.call("fisher_support", table, in_r(alternative)) for table in tables]
        supports = tuple(np.where(s > 1 - 1e-13, 1, s) for s in supports)
        options = {"lambda_": 0.3} if method == "DBR" and seed % 2 else {}
        ours = fdrkit.discrete_test(tests, alpha, method, direction=direction, **options)
        theirs = r.call(
            "discrete_procedure", tests.p, supports, alpha, method, direction, *options.values()
        )
        np.testing.assert_array_equal(ours.reject, theirs["reject"])
        assert_close(ours.critical_values, theirs["critical"], rtol=1e-10)
        assert (ours.adjusted is None) == ("adjusted" not in theirs)
        if ours.adjusted is not None:
            assert_close(ours.adjusted, theirs["adjusted"], rtol=1e-10)
