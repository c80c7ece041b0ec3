"""Calls of every public function, as expressions in the names of inputs.py."""

from collections.abc import Iterator

from compat.case import Case

ADJUSTMENTS = "holm hochberg hommel bonferroni BH BY fdr none sidak holm-sidak BKY"
ALTERNATIVES = "two-sided two.sided greater less"
DISCRETE_METHODS = "DBH ADBH DBR DBY tarone gilbert DHolm"
ESTIMATORS = "point upper bh fwer"

# Each is called with every value in full, in other letter cases, and by every prefix.
OPTIONS = {
    "p_adjust(tied_p, {})": ADJUSTMENTS,
    "fuzzy_test(binom_test(x[:6], n[:6]), 0.1, {}, target_se=0.02, rng=1).tau": (
        f"{ADJUSTMENTS} storey tarone"
    ),
    "fuzzy_test(tests, engine={}, target_se=0.02, rng=1).tau": "auto exact simulate",
    "discrete_test(tests, 0.1, {})": DISCRETE_METHODS,
    "discrete_test(tests, direction={})": "up down",
    "binom_test(x, n, alternative={})": ALTERNATIVES,
    "poisson_test(x, expected, alternative={})": ALTERNATIVES,
    "fisher_test(tables, alternative={})": f"{ALTERNATIVES} conditional",
    "wilcox_test(data[:4, :6], data[:4, 6:], alternative={})": ALTERNATIVES,
    "wilcox_test(data[:4].round(), zero_method={})": "wilcox pratt",
    "pi0est(many, pi0_method={})": "smoother bootstrap",
    "lfdr(many, transf={})": "probit logit",
    "TwoSample(data, two, statistic={}).statistic()": "welch t wilcoxon",
    "TwoSample(data, two, alternative={}, statistic='t').p_value(dose)": ALTERNATIVES,
    "TwoSample(data, two, resampling={}).resample(np.random.default_rng(1), 3)": "permute signs",
    "OneSample(data, resampling={}).resample(np.random.default_rng(1), 3)": "bootstrap signs",
    "OneSample(data, alternative={}).p_value(dose)": ALTERNATIVES,
    "Correlation(data, dose, alternative={}).p_value(dose / 4)": ALTERNATIVES,
    "local_estimates(p, p_star).adjusted({})": ESTIMATORS,
    "local_estimates(p, p_star).reject(0.1, {})": ESTIMATORS,
    "mbh_constant(4, rho=0.5, engine={}, rng=1)": "auto exact bound",
    "mbh_constant(4, rho=0.5, alternative={})": ALTERNATIVES,
    "plot.qvalue_diagnostics(qvalue(many), panel={})": "pi0 qvalues significant false_positives",
}

# Each is called with each of its arguments.
CALLS = {
    "p_adjust({})": [
        *("p", "list(p)", "p_series", "sorted_p_series", "p_frame", "0.03", "[]"),
        *("p.astype('float32'), 'BH'", "p_series.astype('Float64'), 'BH'", "p, 'BH', 100"),
        *("p_frame, 'BH', axis=0", "p.reshape(4, 6), 'hommel', axis=1", "many, 'hommel'"),
        *("np.log(p) - 900, 'BY', log_p=True", "p, 'holm', weights=weights"),
        "p_series, 'BH', weights=pd.Series(weights, genes)",
        "sorted_p_series, 'BH', weights=weights",
    ],
    "qvalue({})": [
        *("many", "many_series", "many, fdr_level=0.1, pfdr=True", "many, lfdr_out=False"),
        *("p, pi0=0.7", "many, lambda_=0.5", "many, pi0_method='bootstrap'"),
        "many, smooth_df=4, smooth_log_pi0=True, lambda_=np.arange(1, 9) / 10",
        "many, trunc=False, monotone=False, transf='logit', adj=1, eps=1e-4, old_coords=True",
    ],
    "pi0est({})": ["many_series", "many, lambda_=0.4", "many, smooth_df=2.5, smooth_log_pi0=True"],
    "lfdr({})": ["many_series", "many, 0.8, trunc=False, monotone=False, adj=2, old_coords=True"],
    "emp_pvals({})": ["data[:, 0], data[:, 1:]", "frame.iloc[:, 0], rounded[:, 1:], pool=False"],
    "hvalue({})": [
        *("many", "many_series", "p, pi0=0.6", "p_series, pi0=0.6, effect=2.5"),
        "p, pi0=0.5, alt_cdf=np.sqrt",
    ],
    "her({})": ["20, 0.8, 0.05, 0.7", "[5, 500], 0.6, 0.01, 0.9"],
    "ihw({})": [
        *("p_by_depth, depth, rng=1", "p_by_depth, depth, 0.1, nbins=6, folds=3, rng=2"),
        *("p_by_depth, (5 * depth).astype(int).astype(str), lambdas=[1, 2], rng=3", "p, n, rng=1"),
        "p_by_depth, pd.cut(depth, [0, 0.3, 0.8, 1]), lambdas=0.7, rng=4",
        "pd.Series(p_by_depth), pd.Series(depth), folds=np.arange(3200) % 2, lambdas=0.5, rng=5",
    ],
    "hierarchical_fdr({})": [
        *("p, families", "p_series, pd.Series(families, genes), 0.2"),
        "sorted_p_series, families",
    ],
    "true_discoveries({})": ["p", "tied_p, 0.1", "p_series, simes=False"],
    "true_discoveries(p).of({})": ["[0, 3, 5, 6]", "p < 0.01", "np.flatnonzero(p < 0.1)"],
    "true_discoveries(p_series).of({})": ["genes[:12]", "p_series < 0.01"],
    "binom_test({})": [
        *("x, n", "3, 10", "x, n, 0.3", "x, 30, expected / 20", "1000 * x + 7, 2000 * x + 20"),
        "pd.Series(x, genes), pd.Series(n, genes)",
    ],
    "poisson_test({})": ["x, expected", "pd.Series(x, genes), 6.5", "1000 * x, 1000 * x + 50.5"],
    "fisher_test({})": [
        *("tables", "tables[0]", "tables.reshape(24, 4)", "table_frame", "large_tables"),
        "table_frame.set_axis(['yes_A', 'no_A', 'yes_B', 'no_B'], axis=1)",
        "table_frame[list('abdc')]",
    ],
    "wilcox_test({})": [
        *("data[0]", "frame", "rounded[:, :5], rounded[:, 5:]", "holed[:, :6], holed[:, 6:]"),
        *("data[:, :6], data[:, 6:], paired=True", "many[:60], many[60:130]"),
        *("rounded[:, :6], rounded[:, 6:], paired=True", "rounded, exact=False"),
        "rounded[:, :6], rounded[:, 6:], exact=True",
    ],
    "DiscretePValues({})": [
        *("p, p / 2", "p_series, p_series / 3"),
        "[0.25, 0.5], [0, 0.25], supports=[[0.25, 1], [0.25, 0.5, 1]]",
    ],
    "labelled_tests.{}": ["at(0.3)", "draw(1)", "draw(np.random.default_rng(2))", "support(2)"],
    "discrete_test({})": [
        *("tests", "labelled_tests, 0.2", "fisher_test(tables), 0.1, 'ADBH', direction='down'"),
        *("tests, 0.1, 'DBR', lambda_=0.3", "poisson_test(x, expected)"),
        "poisson_test([2, 0, 4], [0, 0, 3]), method='DBY'",
    ],
    "fuzzy_test({})": [
        *("tests", "labelled_tests, 0.1", "fisher_test(tables), 0.2", "DiscretePValues(p, p / 2)"),
        "fisher_test(datasets.linkage_tables(), alternative='greater')",
        "tests, 0.1, 'storey', lambda_=0.4, target_se=0.01, rng=1",
        *("tests, 0.1, 'holm'", "tests, 0.1, 'hommel', target_se=0.01, rng=2"),
        "tests, engine='simulate', target_se=0.005, rng=np.random.default_rng(3)",
        *("fisher_test(study[:400]), rng=1", "fisher_test(study), engine='simulate', rng=1"),
        "tests, method=lambda q: p_adjust(q, 'BY'), target_se=0.05, rng=4",
    ],
    "fuzzy_adjust({})": [
        *("tests, rng=1", "labelled_tests, 'holm', n_draws=50, which=genes[:2], rng=2"),
        "tests, 'storey', n_draws=50, which=[3, 0], alpha=0.1, lambda_=0.5, rng=3",
    ],
    "fuzzy_adjust(tests, n_draws=100, rng=1).{}": ["cdf(0.1)", "cdf_se(0.1)", "quantile(0.3)"],
    "fuzzy_bh_exact({})": ["tests.p, tests.p_prev", "p_series, p_series / 2, 0.1"],
    "support_partition({})": ["tests", "labelled_tests, 0.2"],
    "local_estimates({})": [
        *("p, p_star", "p_series, p_star, beta=0.2", "p, p_star, grid=[0.001, 0.01, 0.1]"),
    ],
    "resample_fdr({}, n_resamples=300, rng=1)": [
        *(
            f"TwoSample({matrix}, two, statistic={statistic!r})"
            for matrix in ("data", "holed", "rounded")
            for statistic in ("welch", "t", "wilcoxon")
        ),
        *("TwoSample(frame, pd.Series(two, samples))", "TwoSample(data, two, alternative='less')"),
        *("TwoSample(data, pd.Series(two))", "TwoSample(data, pd.Categorical(two, two[:2]))"),
        *("TwoSample(data, [10, 9] * 6)", "TwoSample(frame, pd.Series(two, samples).sort_index())"),
        "TwoSample(pd.DataFrame(data), pd.Series(two).sort_values())",
        *("TwoSample(data, two, resampling='signs')", "TwoSample(holed, two, blocks=pairs)"),
        "TwoSample(rounded.astype('float32'), two)",
        *("KSample(frame, three)", "KSample(holed, three)", "KSample(data, three, blocks=triples)"),
        *("OneSample(data)", "OneSample(frame, mu=0.5, alternative='greater')", "OneSample(holed)"),
        *("OneSample(data[:, :4])", "OneSample(rounded, resampling='signs')"),
        *("Correlation(data, dose)", "Correlation(holed, dose, alternative='less')"),
        "Correlation(frame, pd.Series(dose, samples), replace=False)",
        *("Correlation(data, dose, replace=0)", "Correlation(data, dose, replace='False')"),
        *("SignFlips(data, permutation=True)", "SignFlips(data, permutation=False)"),
    ],
    "resample_fdr({})": [
        *("TwoSample(data, two), rng=2", "TwoSample(data, two), n_resamples='all', beta=0.2"),
        "TwoSample(data, two), n_resamples=700, rng=np.random.default_rng(3), workers=2",
        "TwoSample(data, two, blocks=pairs), n_resamples='all'",
        "OneSample(data[:, :8], resampling='signs'), n_resamples='all'",
        "KSample(data[:, :6], three[:6]), n_resamples='all'",
    ],
    "resample_fdr(TwoSample(frame, two), n_resamples=300, rng=1).{}": ["reject()", "adjusted()"],
    "mbh_constant({})": [
        *("5, rho=0", "8, 0.1, rho=0.3, df=20", "4, corr=corr, rng=1", "30, rho=0.7"),
        "20, corr=chain, rng=1",
        *("4, rho=0.5, engine='simulate', rng=2", "4, corr=corr, engine='bound', rng=3"),
    ],
    "mbh({})": [
        *("p[:6], rho=0.5", "p_series[:5], 0.1, cap=0.3, rho=0.2, df=15"),
        *("p[:4], corr=corr, alternative='two-sided', rng=1", "tied_p[-5:], rho=0.5"),
    ],
    "mbh_dunnett({})": [
        "*arms, control=control",
        "*arms, control=control, alpha=0.1, alternative='two-sided', cap=0.4",
        "arms[0][:4], *arms[1:], control=control, alternative='less', rng=1",
    ],
    "datasets.{}": ["linkage_tables()", "linkage_haplotypes()"],
    "plot.{}": [
        "adjusted_histogram(fuzzy_adjust(tests, n_draws=50, which=[1], rng=1))",
        "critical_values(p, method='holm', alpha=0.1, n=50)",
        "critical_values(discrete_test(tests))",
        "error_rates(hvalue(many))",
        "ihw_weights(ihw(p_by_depth, depth, lambdas=1, rng=1))",
        "local_estimates(local_estimates(p, p_star), q=0.1)",
        "qvalue_histogram(qvalue(many))",
        "support_intervals(fuzzy_test(tests))",
        "true_discoveries(true_discoveries(p))",
    ],
}
NEED_R = [
    "r.compare(p_adjust, p, 'BH').agrees",
    "r.compare(binom_test, x, n, alternative='less').result",
]


def spellings(values: str) -> list[str]:
    """Those that are not a value itself: its prefixes, in its own letter case and the others."""
    words = values.split()
    prefixes = {word[:end] for word in words for end in range(1, len(word))}
    recased = {change(word) for word in words for change in (str.lower, str.upper)}
    return sorted((prefixes | recased) - set(words))


def library_cases() -> Iterator[Case]:
    for call, values in OPTIONS.items():
        yield from (Case(call.format(repr(value))) for value in values.split())
        yield from (Case(call.format(repr(x)), may_be_refused=True) for x in spellings(values))
    for call, arguments in CALLS.items():
        yield from (Case(call.format(given)) for given in arguments)
    yield from (Case(call, may_be_refused=True) for call in NEED_R)
