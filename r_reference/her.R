# Ebrahimi (2008): the triple sum (3.3), and the estimator of section 3.3 with its two repairs.

# The counts from `least` to `most` that hold all but 1e-15 of a binomial, and their chances.
binomial_bulk <- function(n, chance, least = 0, most = n) {
  reach <- 8 * sqrt(n * chance * (1 - chance)) + 15
  counts <- max(least, floor(n * chance - reach)):min(most, ceiling(n * chance + reach))
  list(counts = counts, chances = dbinom(counts, n, chance))
}

# Given k rejections, the mean of the larger of the shares V / k and T / (m - k): each value of
# either, times the chance that it occurs and that the other is smaller.
her_sum <- function(m, eta1, eta2, rejected) {
  if (rejected == 0) return(eta2)
  if (rejected == 1) return(eta1)
  r <- binomial_bulk(m, rejected, 1, m - 1)
  larger <- vapply(r$counts, function(k) {
    v <- binomial_bulk(k, eta1)
    t <- binomial_bulk(m - k, eta2)
    a <- v$counts / k
    b <- t$counts / (m - k)
    sum(a * v$chances * c(0, cumsum(t$chances))[findInterval(a, b) + 1]) +
      sum(b * t$chances * c(0, cumsum(v$chances))[findInterval(b, a, left.open = TRUE) + 1])
  }, 0)
  weighted.mean(larger, r$chances)
}

her_of_region <- Vectorize(function(m, pi0, size, power) {
  rejected <- pi0 * size + (1 - pi0) * power
  kept <- pi0 * (1 - size) + (1 - pi0) * (1 - power)
  her_sum(m, pi0 * size / rejected, (1 - pi0) * (1 - power) / kept, if (kept == 0) 1 else rejected)
})

her_pi0 <- function(p) {
  lambda <- 0:95 / 100
  by_lambda <- sapply(lambda, function(l) mean(p > l) / (1 - l))
  estimate <- predict(smooth.spline(lambda, by_lambda, df = 3), 1)$y
  if (max(p) <= 0.95 || estimate <= 0) 1 else min(1, estimate)
}

# `threshold` is the `claimed` place of the least rate, or NA if the rate is not that low there.
# With `chosen`, the rate is summed only at those of the different p-values, in ascending order.
her_hvalues <- function(p, pi0 = NULL, effect = NULL, alt_cdf = NULL, claimed = NULL, chosen = NULL, doubt = 1e-9) {
  m <- length(p)
  if (is.null(pi0)) pi0 <- her_pi0(p)
  if (!is.null(effect)) alt_cdf <- function(u) pnorm(qnorm(u) + effect)
  errors <- function(gamma, r) {
    misses <- if (is.null(alt_cdf)) (m - r) - pi0 * m * (1 - gamma) else (1 - pi0) * m * (1 - alt_cdf(gamma))
    c(min(1, pi0 * m * gamma / r), if (r == m) 0 else min(1, max(0, misses / (m - r))))
  }
  rate <- function(gamma, r) {
    eta <- errors(gamma, r)
    her_sum(m, eta[1], eta[2], r / m)
  }

  points <- sort(unique(p))
  r <- findInterval(points, sort(p))
  eta <- mapply(errors, points, r)
  if (is.null(chosen)) chosen <- seq_along(points)
  at_points <- least <- replace(NA * points, chosen, mapply(rate, points[chosen], r[chosen]))
  # Step 5. The search runs on the interval's own scale, and again around its first answer,
  # because optimize() resolves only eight digits of its argument and the minimum may be a kink.
  for (i in if (is.null(alt_cdf)) NULL else setdiff(chosen, length(points))) {
    along <- function(share) rate(points[i] + min(1, max(0, share)) * (points[i + 1] - points[i]), r[i])
    coarse <- sapply(0:20 / 20, along)
    best <- optimize(along, pmin(20, pmax(0, which.min(coarse) - 1 + c(-1, 1))) / 20, tol = 1e-7)$minimum
    least[i] <- min(coarse, optimize(function(d) along(best + d), c(-1e-6, 1e-6), tol = 1e-11)$objective)
  }
  place <- match(p, points)
  from_right <- function(values) in_place(rev(cummin(rev(na.omit(values)))), !is.na(values))[place]
  as_low <- !is.null(claimed) && rate(claimed, sum(p <= claimed)) <= min(least, na.rm = TRUE) + doubt
  list(
    threshold = if (as_low) claimed else NA,
    pi0 = pi0, hvalues = from_right(least), qvalues = from_right(eta[1, ]),
    pfdr = eta[1, place], pfnr = eta[2, place], her = at_points[place]
  )
}
