# p-values of R's own exact tests, each with the next smaller value that the test can give.

# `test(x)` is the p-value of outcome x, and `density` belongs to `outcomes`.
# Less likely outcomes are tried in turn until one has a smaller p-value.
with_previous <- function(test, x, outcomes, density, alternative) {
  p <- test(x)
  candidates <- switch(alternative,
    greater = outcomes[outcomes > x][1],
    less = rev(outcomes[outcomes < x])[1],
    two.sided = {
      unlikely <- density <= max(0, density[outcomes == x]) * (1 + 1e-6) & density > 0
      outcomes[unlikely][order(density[unlikely], decreasing = TRUE)]
    }
  )
  for (other in candidates[!is.na(candidates)]) {
    smaller <- test(other)
    if (alternative != "two.sided" || smaller < p * (1 - 1e-10)) return(c(p, smaller))
  }
  c(p, 0)
}

as_intervals <- function(pairs) list(p = pairs[1, ], p_prev = pairs[2, ])

# A row of `cases` holds x, n and p.
binom_intervals <- function(cases, alternative) {
  as_intervals(mapply(function(x, n, p) {
    if (n == 0) return(c(1, 0))
    test <- function(k) as.numeric(binom.test(k, n, p, alternative)$p.value)
    with_previous(test, x, 0:n, dbinom(0:n, n, p), alternative)
  }, cases[, 1], cases[, 2], cases[, 3]))
}

# A row of `cases` holds x and its expectation.
poisson_intervals <- function(cases, alternative) {
  as_intervals(mapply(function(x, expected) {
    test <- function(k) as.numeric(poisson.test(k, r = expected, alternative = alternative)$p.value)
    outcomes <- 0:ceiling(max(x, expected) + 50 * sqrt(expected) + 300)
    with_previous(test, x, outcomes, dpois(outcomes, expected), alternative)
  }, cases[, 1], cases[, 2]))
}

# Every table with the margins of the cells a, b, c, d, by its first cell.
tables_like <- function(cells) {
  row <- cells[1] + cells[2]
  column <- cells[1] + cells[3]
  total <- sum(cells)
  outcomes <- max(0, row + column - total):min(row, column)
  list(
    outcomes = outcomes,
    density = dhyper(outcomes, column, total - column, row),
    table = function(a) matrix(c(a, column - a, row - a, total - row - column + a), 2)
  )
}

fisher_intervals <- function(tables, alternative) {
  as_intervals(apply(tables, 1, function(cells) {
    null <- tables_like(cells)
    if (alternative == "conditional") return(conditional_interval(cells, null))
    test <- function(a) fisher.test(null$table(a), alternative = alternative, conf.int = FALSE)$p.value
    with_previous(test, cells[1], null$outcomes, null$density, alternative)
  }))
}

# Kulinskaya & Lewin (2009), section 5.
conditional_interval <- function(cells, null) {
  x <- null$outcomes
  modes <- x[null$density >= max(null$density) * (1 - 1e-12)]
  mass <- function(chosen) sum(null$density[chosen])
  if (cells[1] * cells[4] >= cells[2] * cells[3]) {
    c(mass(x >= cells[1]), mass(x > cells[1])) / mass(x >= max(modes))
  } else {
    c(mass(x <= cells[1]), mass(x < cells[1])) / mass(x <= min(modes))
  }
}

fisher_support <- function(cells, alternative) {
  null <- tables_like(cells)
  sapply(null$outcomes, function(a) {
    fisher.test(null$table(a), alternative = alternative, conf.int = FALSE)$p.value
  })
}

# Without ties this is wilcox.test. With them, it lists every relabelling or change of signs.
wilcox_interval <- function(x, y, alternative) {
  x <- x[!is.na(x)]
  if (is.null(y)) {
    x <- x[x != 0]
    if (length(x) == 0) return(c(1, 0))
    ranks <- rank(abs(x))
    observed <- sum(ranks[x > 0])
  } else {
    y <- y[!is.na(y)]
    ranks <- rank(c(x, y))
    observed <- sum(ranks[seq_along(x)])
  }
  n <- length(x)
  tied <- anyDuplicated(ranks) > 0
  if (tied) {
    sums <- if (is.null(y)) {
      as.matrix(expand.grid(rep(list(0:1), n))) %*% ranks
    } else {
      colSums(matrix(ranks[combn(length(ranks), n)], nrow = n))
    }
    values <- sort(unique(c(sums)))
    density <- tabulate(match(sums, values)) / length(sums)
  } else if (is.null(y)) {
    values <- 0:sum(ranks)
    density <- dsignrank(values, n)
  } else {
    values <- sum(1:n) + 0:(n * length(y))
    density <- dwilcox(values - sum(1:n), n, length(y))
  }
  attainable <- sapply(values, function(w) {
    lower <- sum(density[values <= w])
    upper <- sum(density[values >= w])
    switch(alternative, less = lower, greater = upper, two.sided = min(1, 2 * lower, 2 * upper))
  })
  p <- attainable[values == observed]
  if (!tied) p <- wilcox.test(x, y, alternative = alternative, exact = TRUE)$p.value
  c(p, max(0, attainable[attainable < p * (1 - 1e-11)]))
}

wilcox_intervals <- function(x, y, alternative) {
  as_intervals(sapply(seq_len(nrow(x)), function(i) {
    wilcox_interval(x[i, ], if (is.null(y)) NULL else y[i, ], alternative)
  }))
}
