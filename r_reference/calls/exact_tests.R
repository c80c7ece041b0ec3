# Each `*_tests` function gives, for the tests that are `present`, their p and p_prev, and
# `support(i)`. A conditional test also has `either_side(i)`, which is what procedures must use.
# Tests with the same `same_null` have the same `either_side`.

# The tests in `alone` are run one by one, by R's own test. Other tests on counts come from R's
# distribution functions, and other rank tests are missing. Procedures need every test: NULL.
tests_of <- function(origin, alone = NULL) {
  make <- switch(origin$made_by,
    DiscretePValues = given_tests, binom_test = binom_tests, poisson_test = poisson_tests,
    fisher_test = fisher_tests, wilcox_test = wilcox_tests
  )
  tests <- do.call(make, c(origin$arguments, list(alone = alone)))
  # A sum of all the densities can miss 1 in its last digits.
  tests$p <- replace(tests$p, which(tests$p > 1 - 1e-13), 1)
  tests$p_prev <- pmin(tests$p_prev, tests$p)
  if (is.null(tests$either_side)) tests$either_side <- tests$support
  if (is.null(tests$same_null)) tests$same_null <- seq_along(tests$p)
  tests
}

# The different supports, and which of them each test has.
distinct_supports <- function(tests) {
  first <- unique(tests$same_null)
  list(supports = lapply(first, tests$either_side), group = match(tests$same_null, first))
}

smallest_attainable <- function(tests) with(distinct_supports(tests), vapply(supports, min, 0)[group])

# For each row of a matrix, the first that equals it.
first_alike <- function(rows) {
  key <- do.call(paste, lapply(seq_len(ncol(rows)), function(j) sprintf("%a", rows[, j])))
  match(key, key)
}

given_tests <- function(p, p_prev, supports = NULL, alone = NULL) {
  present <- !is.na(by_row(p) + by_row(p_prev))
  if (length(supports) && all(lengths(supports) == 1) && length(supports) != length(present)) {
    supports <- list(unlist(supports))
  }
  list(
    p = pmin(by_row(p)[present], 1), p_prev = by_row(p_prev)[present], present = present,
    support = if (length(supports)) function(i) {
      sort(c(1, if (all(lengths(supports) == 1)) unlist(supports) else rep_len(supports, length(present))[present][[i]]))
    }
  )
}

# `cases` has a row per test.
counted_tests <- function(cases, null_of, intervals, estimate, alternative, alone) {
  present <- complete.cases(cases)
  cases <- unname(cases[present, , drop = FALSE])
  like <- first_alike(cases)
  ends <- matrix(0, nrow(cases), 2)
  if (any(present)) ends[unique(like), ] <- tail_intervals(null_of(cases[unique(like), , drop = FALSE]), alternative)
  if (length(alone)) ends[like[alone], ] <- do.call(cbind, intervals(cases[alone, , drop = FALSE], alternative))
  outcomes <- function(i) likely_outcomes(null_of(cases[i, , drop = FALSE]))
  list(
    p = ends[like, 1], p_prev = ends[like, 2], present = present, same_null = first_alike(null_of(cases)$parameters),
    cases = cases, outcomes = outcomes, support = function(i) attainable(outcomes(i)$density, alternative),
    estimate = function(i, level) {
      estimate(cases[i, ], if (alternative %in% c("greater", "less")) alternative else "two.sided", level)
    }
  )
}

binom_tests <- function(x, n, p = 0.5, alternative = "two.sided", alone) {
  cases <- cbind(round(by_row(x)), round(by_row(n)), rep_len(pmin(by_row(p), 1), length(x)))
  estimate <- function(case, ...) binom_estimate(case[1], case[2], ...)
  counted_tests(cases, binom_null, binom_intervals, estimate, side_of(alternative), alone)
}

poisson_tests <- function(x, expected, alternative = "two.sided", alone) {
  estimate <- function(case, ...) poisson_estimate(case[1], case[2], ...)
  counted_tests(cbind(round(by_row(x)), by_row(expected)), poisson_null, poisson_intervals, estimate, side_of(alternative), alone)
}

# Rows a, b, c, d. `cells` holds the columns' names; a matrix if they have two levels.
fisher_tables <- function(tables, totals, cells) {
  tables <- matrix(round(by_row(tables)), ncol = 4, byrow = TRUE)
  if (length(cells) == 8) {
    levels <- lapply(list(cells[1:4], cells[5:8]), function(level) match(level, unique(level)))
    if (!totals && max(unlist(levels)) == 2) tables <- tables[, order(levels[[1]], levels[[2]]), drop = FALSE]
  } else {
    cells <- sub("^.*\\D(\\d\\d)$", "n\\1", tolower(trimws(cells)))
    for (known in list(letters[1:4], c("tp", "fp", "fn", "tn"), c("n11", "n12", "n21", "n22"), c("n00", "n01", "n10", "n11"))) {
      if (setequal(cells, known)) tables <- tables[, match(known, cells), drop = FALSE]
    }
  }
  if (totals) tables[, c(2, 4)] <- tables[, c(2, 4)] - tables[, c(1, 3)]
  tables
}

fisher_tests <- function(tables, alternative = "two.sided", totals = FALSE, cells = NULL, alone) {
  side <- side_of(alternative)
  tests <- counted_tests(fisher_tables(tables, totals, cells), fisher_null, fisher_intervals, fisher_estimate, side, alone)
  if (side == "split") tests$support <- function(i) sort(unique(c(1, split_intervals(tests$outcomes(i))[, 1])))
  if (side == "conditional") {
    is_upper <- fisher_null(tests$cases)$is_upper
    tests$support <- function(i) conditional_support(is_upper[i], tests$outcomes(i))
    tests$either_side <- function(i) sort(unlist(lapply(c(TRUE, FALSE), conditional_support, tests$outcomes(i))))
  }
  tests
}

wilcox_tests <- function(x, y = NULL, paired = FALSE, alternative = "two.sided", zero_method = "wilcox",
                         exact = NULL, epsilon, alone) {
  x <- rbind(x)
  y <- rbind(y)
  has_values <- function(rows) rowSums(!is.na(rows)) > 0
  present <- unname(if (is.null(y)) has_values(x) else if (paired) has_values(x - y) else has_values(x) & has_values(y))
  rows <- rep(list(list(p = NA, p_prev = NA)), sum(present))
  if (is.null(alone)) alone <- seq_along(rows)
  rows[alone] <- lapply(which(present)[alone], function(i) {
    wilcox_row(x[i, ], y[i, ], side_of(alternative), paired, option(zero_method, c("wilcox", "pratt")), exact, epsilon)
  })
  part <- function(name) lapply(rows, `[[`, name)
  list(
    p = as.numeric(part("p")), p_prev = as.numeric(part("p_prev")), present = present,
    support = if (all(lengths(part("support")[alone]) > 0)) function(i) rows[[i]]$support
  )
}

# p_min is that of the tests in `alone`, the supports those of at most 200 of them, and the
# estimates those of the tests in `estimated`.
call_exact_test <- function(..., made_by, u, uniforms, alone, estimated) {
  tests <- tests_of(list(made_by = made_by, arguments = list(...)), alone)
  at <- function(u) in_place(tests$p_prev + u * (tests$p - tests$p_prev), tests$present)
  has_supports <- !is.null(tests$support)
  listed <- if (has_supports) alone[unique(round(seq(1, length(alone), length.out = min(length(alone), 200))))]
  list(
    p = in_place(tests$p, tests$present), p_prev = at(0), mid = at(0.5), at = at(u), draw = at(uniforms[seq_along(tests$p)]),
    p_min = if (has_supports) vapply(alone, function(i) min(tests$support(i)), 0),
    listed = which(tests$present)[listed], supports = lapply(listed, function(i) tests$support(i)),
    estimates = if (!is.null(tests$estimate)) t(vapply(estimated, tests$estimate, numeric(3), level = 0.95)),
    draws_distance = uniforms_distance(head(uniforms, 50000))
  )
}

call_discrete_test <- function(tests, alpha = 0.05, method = "DBH", direction = "up", lambda_ = NULL, ranks) {
  tests <- tests_of(tests)
  method <- option(method, c("DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert"), "DHolm")
  direction <- if (method == "DHolm") "down" else option(direction, c("up", "down"))
  result <- if (length(tests$p)) {
    with(distinct_supports(tests), {
      # R's tails and its densities differ in their last digits, so each p-value is looked up.
      nearest <- function(p, support) (p > 0) * support[findInterval(p, (support[-1] + head(support, -1)) / 2) + 1]
      p <- unsplit(Map(nearest, split(tests$p, group), lapply(supports, sort)), group)
      discrete_procedure(p, supports, alpha, method, direction, if (is.null(lambda_)) alpha else lambda_, group, ranks)
    })
  } else {
    list(reject = logical(), critical = numeric(), adjusted = if (direction == "down" || method %in% c("DBR", "DBY")) numeric())
  }
  c(lapply(list(p = tests$p, reject = result$reject, adjusted = result$adjusted), in_place, tests$present),
    list(critical_values = result$critical))
}
