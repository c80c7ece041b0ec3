# The tests on counts for a whole table of cases at once, from R's distribution functions. A `null`
# has an entry for each case: the observed x, the range and a mode of its outcomes, and the
# functions log_density(k), below(k) = P(X <= k) and above(k) = P(X >= k).

# A row of `cases` holds x, n and p.
binom_null <- function(cases) {
  n <- cases[, 2]
  p <- cases[, 3]
  list(
    x = cases[, 1], low = 0 * n, high = n, mode = pmin(floor((n + 1) * p), n), parameters = cbind(n, p),
    log_density = function(k) dbinom(k, n, p, log = TRUE),
    below = function(k) pbinom(k, n, p), above = function(k) pbinom(k - 1, n, p, lower.tail = FALSE)
  )
}

# A row holds x and its expectation.
poisson_null <- function(cases) {
  mean <- cases[, 2]
  list(
    x = cases[, 1], low = 0 * mean, high = ceiling(pmax(cases[, 1], mean) + 50 * sqrt(mean) + 300), mode = floor(mean),
    parameters = cbind(mean), log_density = function(k) dpois(k, mean, log = TRUE),
    below = function(k) ppois(k, mean), above = function(k) ppois(k - 1, mean, lower.tail = FALSE)
  )
}

# A row holds the cells a, b, c, d, and x is the first.
fisher_null <- function(cases) {
  row <- cases[, 1] + cases[, 2]
  column <- cases[, 1] + cases[, 3]
  total <- rowSums(cases)
  turning_point <- (row + 1) * (column + 1) / (total + 2)
  list(
    x = cases[, 1], low = pmax(0, row + column - total), high = pmin(row, column), mode = floor(turning_point),
    lower_mode = ceiling(turning_point) - 1, is_upper = cases[, 1] * cases[, 4] >= cases[, 2] * cases[, 3],
    parameters = cbind(row, column, total), log_density = function(k) dhyper(k, column, total - column, row, log = TRUE),
    below = function(k) phyper(k, column, total - column, row),
    above = function(k) phyper(k - 1, column, total - column, row, lower.tail = FALSE)
  )
}

# The outcomes whose log density is at most `level`: those up to `left`, and those from `right` on.
unlikely <- function(null, level) {
  left <- first_where(function(k) null$log_density(k) > level, null$low, null$mode) - 1
  right <- first_where(function(k) null$log_density(k) <= level, null$mode + 1, null$high)
  list(left = left, right = right, highest = pmax(null$log_density(left), null$log_density(right)))
}

# The columns p and p_prev.
tail_intervals <- function(null, alternative) {
  x <- null$x
  upper <- function() cbind(null$above(x), null$above(x + 1))
  lower <- function() cbind(null$below(x), null$below(x - 1))
  either <- function(is_upper, if_upper, if_lower) ifelse(cbind(is_upper, is_upper), if_upper, if_lower)
  switch(alternative,
    greater = upper(),
    less = lower(),
    conditional = either(null$is_upper, upper() / null$above(null$mode), lower() / null$below(null$lower_mode)),
    split = {
      sides <- cbind(null$above(null$lower_mode + 1), null$below(null$mode - 1))
      ends <- either(x > null$lower_mode, upper() / sides[, 1], lower() / sides[, 2]) * rowSums(sides)
      either(x == null$mode & x == null$lower_mode, cbind(1, rowSums(sides)), ends)
    },
    two.sided = {
      # R counts an outcome as no more likely than the observed one, give or take 1e-7.
      tie <- log1p(1e-7)
      own <- unlikely(null, null$log_density(x) + tie)
      previous <- unlikely(null, unlikely(null, own$highest - tie)$highest + tie)
      chance <- function(region) null$below(region$left) + null$above(region$right)
      cbind(chance(own), chance(previous))
    }
  )
}

# The possible outcomes of one case and their densities, out to the first on each side that underflows.
likely_outcomes <- function(null) {
  ends <- unlikely(null, -750)
  outcomes <- max(ends$left, null$low):min(ends$right, null$high)
  log_density <- null$log_density(outcomes)
  list(outcomes = outcomes[log_density > -Inf], density = exp(log_density[log_density > -Inf]))
}
