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

# The p-value of every outcome, from their densities in order. Two-sided, it is R's rule: the sum
# over the outcomes that are no more likely, give or take 1e-7.
attainable <- function(density, alternative) {
  ordered <- sort(density)
  p <- switch(alternative,
    less = cumsum(density), greater = cumsum(rev(density)),
    two.sided = cumsum(ordered)[findInterval(ordered * (1 + 1e-7), ordered)]
  )
  unique(p / max(p))
}

as_intervals <- function(pairs) list(p = pairs[1, ], p_prev = pairs[2, ])

# A row of `cases` holds x, n and p.
binom_intervals <- function(cases, alternative) {
  as_intervals(mapply(function(x, n, p) {
    if (n == 0) return(c(1, 0))
    n <- round(n)
    x <- round(x)
    test <- function(k) as.numeric(binom.test(k, n, p, alternative)$p.value)
    with_previous(test, x, 0:n, dbinom(0:n, n, p), alternative)
  }, cases[, 1], cases[, 2], cases[, 3]))
}

# A row of `cases` holds x and its expectation.
poisson_intervals <- function(cases, alternative) {
  as_intervals(mapply(function(x, expected) {
    x <- round(x)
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
    if (alternative == "split") return(split_intervals(null)[null$outcomes == cells[1], ])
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

conditional_support <- function(upper, null) {
  modes <- null$outcomes[null$density >= max(null$density) * (1 - 1e-12)]
  given <- if (upper) null$outcomes >= max(modes) else null$outcomes <= min(modes)
  attainable(null$density[given], if (upper) "greater" else "less")
}

# A row (p, p_prev) for each outcome, when a single mode is divided between the two sides.
split_intervals <- function(null) {
  x <- null$outcomes
  density <- null$density
  modes <- x[density >= max(density) * (1 - 1e-12)]
  upper <- x > min(modes)
  lower <- x < max(modes)
  off_mode <- sum(density[upper | lower])
  ends <- cbind(rep(1, length(x)), off_mode)
  ends[lower, ] <- cbind(cumsum(density), c(0, head(cumsum(density), -1)))[lower, ] * off_mode / sum(density[lower])
  from_top <- rev(cumsum(rev(density)))
  ends[upper, ] <- cbind(from_top, c(from_top[-1], 0))[upper, ] * off_mode / sum(density[upper])
  unname(ends)
}

fisher_support <- function(cells, alternative) {
  null <- tables_like(cells)
  sapply(null$outcomes, function(a) {
    fisher.test(null$table(a), alternative = alternative, conf.int = FALSE)$p.value
  })
}

# How many ways there are to reach each sum 0, 1, ... of whole `scores`: with `size` of them, or
# with any number.
subset_sums <- function(scores, size = NULL) {
  most <- if (is.null(size)) sum(scores) else sum(sort(scores, decreasing = TRUE)[seq_len(size)])
  ways <- matrix(0, most + 1, if (is.null(size)) 1 else size + 1)
  ways[1, 1] <- 1
  for (score in scores) {
    with_it <- rbind(matrix(0, score, ncol(ways)), ways)[1:(most + 1), , drop = FALSE]
    ways <- ways + if (is.null(size)) with_it else cbind(0, with_it[, 1:size, drop = FALSE])
  }
  ways[, ncol(ways)]
}

# The decimals that the user typed: `values` rounded to the digits that numbers as large as `size`
# hold in a type of spacing `epsilon`.
as_typed <- function(values, size, epsilon) {
  if (all(values == round(values))) return(values)
  round(values, floor(-log10(4 * epsilon * max(size[is.finite(size)]))))
}

# Without ties or zeros this is wilcox.test. With them, it counts the relabellings or changes of sign.
wilcox_row <- function(x, y, alternative, paired, zero_method, exact, epsilon) {
  if (paired) {
    both <- !is.na(x - y)
    x <- as_typed((x - y)[both], abs(c(x, y)), epsilon)
    y <- NULL
  } else if (epsilon < 1e-15) {
    typed <- function(values) ifelse(values == round(values), values, signif(values, 14))
    x <- typed(x)
    if (!is.null(y)) y <- typed(y)
  }
  x <- x[!is.na(x)]
  if (is.null(y)) {
    ranks <- if (zero_method == "pratt") rank(abs(x))[x != 0] else rank(abs(x[x != 0]))
    x <- x[x != 0]
    observed <- sum(ranks[x > 0])
    within_limit <- length(x) <= 1000
  } else {
    y <- y[!is.na(y)]
    ranks <- rank(c(x, y))
    observed <- sum(ranks[seq_along(x)])
    within_limit <- min(length(x), length(y)) * length(ranks) <= 125000
  }
  point <- function(p) list(p = p, p_prev = p)
  if (is.null(exact)) exact <- within_limit
  if (length(x) == 0 || (!is.null(y) && length(unique(ranks)) == 1)) {
    return(if (exact) list(p = 1, p_prev = 0, support = 1) else point(1))
  }
  sided <- function(lower, upper) {
    switch(alternative, less = lower, greater = upper, two.sided = pmin(1, 2 * lower, 2 * upper))
  }

  if (!exact && is.null(y) && zero_method == "pratt") {
    # wilcox.test has no such form: each rank counts with chance 1/2.
    z <- (observed - sum(ranks) / 2 + c(0.5, -0.5)) / sqrt(sum(ranks^2) / 4)
    return(point(sided(pnorm(z[1]), pnorm(z[2], lower.tail = FALSE))))
  }
  if (!exact) return(point(wilcox.test(x, y, alternative = alternative, exact = FALSE)$p.value))

  ways <- subset_sums(2 * ranks, if (is.null(y)) NULL else length(x))
  by_sum <- sided(cumsum(ways) / sum(ways), rev(cumsum(rev(ways))) / sum(ways))
  p <- by_sum[2 * observed + 1]
  if (all(sort(ranks) == seq_along(ranks))) {
    p <- wilcox.test(x, y, alternative = alternative, exact = TRUE)$p.value
  }
  support <- sort(unique(by_sum[ways > 0]))
  list(p = p, p_prev = max(0, support[support < p * (1 - 1e-11)]), support = support)
}

wilcox_intervals <- function(x, y, alternative, paired = FALSE, zero_method = "wilcox", exact = NULL,
                             epsilon = .Machine$double.eps) {
  as_intervals(vapply(seq_len(nrow(x)), function(i) {
    unlist(wilcox_row(x[i, ], y[i, ], alternative, paired, zero_method, exact, epsilon)[c("p", "p_prev")])
  }, numeric(2)))
}
