# Each `*_tests` function gives, for the tests that are `present`, their p and p_prev, and
# `support(i)`. A conditional test also has `either_side(i)`, which is what procedures must use.

tests_of <- function(origin) {
  make <- switch(origin$made_by,
    DiscretePValues = given_tests, binom_test = binom_tests, poisson_test = poisson_tests,
    fisher_test = fisher_tests, wilcox_test = wilcox_tests
  )
  tests <- do.call(make, origin$arguments)
  # A sum of all the densities can miss 1 in its last digits.
  tests$p <- ifelse(tests$p > 1 - 1e-13, 1, tests$p)
  tests$p_prev <- pmin(tests$p_prev, tests$p)
  if (is.null(tests$either_side)) tests$either_side <- tests$support
  tests
}

# `f(i)` for every test, worked out once for those that are alike.
for_each_test <- function(tests, f) {
  first <- if (is.null(tests$like)) seq_along(tests$p) else tests$like
  lapply(unique(first), f)[match(first, unique(first))]
}

smallest_attainable <- function(tests, support = tests$either_side) {
  if (!is.null(support)) as.numeric(for_each_test(tests, function(i) min(support(i))))
}

given_tests <- function(p, p_prev, supports = NULL) {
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
counted_tests <- function(cases, intervals, support, estimate, alternative) {
  present <- complete.cases(cases)
  cases <- cases[present, , drop = FALSE]
  key <- do.call(paste, lapply(seq_len(ncol(cases)), function(j) sprintf("%a", cases[, j])))
  like <- match(key, key)
  ends <- if (any(present)) intervals(cases[unique(like), , drop = FALSE], alternative)
  place <- match(like, unique(like))
  list(
    p = as.numeric(ends$p[place]), p_prev = as.numeric(ends$p_prev[place]), present = present, like = like,
    support = function(i, ...) support(cases[i, ], ...),
    estimate = function(i, level) {
      estimate(unname(cases[i, ]), if (alternative %in% c("greater", "less")) alternative else "two.sided", level)
    }
  )
}

binom_tests <- function(x, n, p = 0.5, alternative = "two.sided") {
  side <- side_of(alternative)
  support <- function(case) attainable(dbinom(0:case[2], case[2], case[3]), side)
  estimate <- function(case, ...) binom_estimate(case[1], case[2], ...)
  counted_tests(cbind(round(by_row(x)), round(by_row(n)), rep_len(pmin(by_row(p), 1), length(x))), binom_intervals, support, estimate, side)
}

poisson_tests <- function(x, expected, alternative = "two.sided") {
  side <- side_of(alternative)
  support <- function(case) attainable(dpois(0:ceiling(case[2] + 50 * sqrt(case[2]) + 300), case[2]), side)
  estimate <- function(case, ...) poisson_estimate(case[1], case[2], ...)
  counted_tests(cbind(round(by_row(x)), by_row(expected)), poisson_intervals, support, estimate, side)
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

fisher_tests <- function(tables, alternative = "two.sided", totals = FALSE, cells = NULL) {
  side <- side_of(alternative)
  support <- function(cells, either = FALSE) {
    null <- tables_like(cells)
    if (side == "split") return(sort(unique(c(1, split_intervals(null)[, 1]))))
    if (side != "conditional") return(attainable(null$density, side))
    tails <- if (either) c(TRUE, FALSE) else cells[1] * cells[4] >= cells[2] * cells[3]
    sort(unlist(lapply(tails, conditional_support, null = null)))
  }
  tests <- counted_tests(fisher_tables(tables, totals, cells), fisher_intervals, support, fisher_estimate, side)
  c(tests, list(either_side = function(i) tests$support(i, either = TRUE)))
}

wilcox_tests <- function(x, y = NULL, paired = FALSE, alternative = "two.sided", zero_method = "wilcox",
                         exact = NULL, epsilon) {
  x <- rbind(x)
  y <- rbind(y)
  has_values <- function(rows) rowSums(!is.na(rows)) > 0
  present <- unname(if (is.null(y)) has_values(x) else if (paired) has_values(x - y) else has_values(x) & has_values(y))
  rows <- lapply(which(present), function(i) {
    wilcox_row(x[i, ], y[i, ], side_of(alternative), paired, option(zero_method, c("wilcox", "pratt")), exact, epsilon)
  })
  part <- function(name) lapply(rows, `[[`, name)
  list(
    p = as.numeric(part("p")), p_prev = as.numeric(part("p_prev")), present = present,
    support = if (all(lengths(part("support")) > 0)) function(i) rows[[i]]$support
  )
}

# The supports of at most 200 tests are returned, and the estimates of the tests in `estimated`.
call_exact_test <- function(..., made_by, u, uniforms, estimated) {
  tests <- tests_of(list(made_by = made_by, arguments = list(...)))
  at <- function(u) in_place(tests$p_prev + u * (tests$p - tests$p_prev), tests$present)
  m <- length(tests$p)
  listed <- if (!is.null(tests$support)) unique(round(seq(1, m, length.out = min(m, 200))))
  list(
    p = in_place(tests$p, tests$present), p_prev = at(0), mid = at(0.5), at = at(u), draw = at(uniforms[seq_len(m)]),
    p_min = in_place(smallest_attainable(tests, tests$support), tests$present),
    listed = which(tests$present)[listed], supports = lapply(listed, function(i) tests$support(i)),
    estimates = if (!is.null(tests$estimate)) t(vapply(estimated, tests$estimate, numeric(3), level = 0.95)),
    draws_distance = uniforms_distance(head(uniforms, 50000))
  )
}

call_discrete_test <- function(tests, alpha = 0.05, method = "DBH", direction = "up", lambda_ = NULL) {
  tests <- tests_of(tests)
  method <- option(method, c("DBH", "ADBH", "DBR", "DBY", "tarone", "gilbert"), "DHolm")
  direction <- if (method == "DHolm") "down" else option(direction, c("up", "down"))
  result <- if (length(tests$p)) {
    supports <- for_each_test(tests, tests$either_side)
    # R's tests and its densities differ in their last digits, so each p-value is looked up.
    p <- mapply(function(p, support) support[which.min(abs(support - p))], tests$p, supports)
    discrete_procedure(p, supports, alpha, method, direction, if (is.null(lambda_)) alpha else lambda_)
  } else {
    list(reject = logical(), critical = numeric(), adjusted = if (direction == "down" || method %in% c("DBR", "DBY")) numeric())
  }
  c(lapply(list(p = tests$p, reject = result$reject, adjusted = result$adjusted), in_place, tests$present),
    list(critical_values = result$critical))
}
