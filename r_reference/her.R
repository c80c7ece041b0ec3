# Ebrahimi (2008): the triple sum (3.3), and the estimator of section 3.3 with its two repairs.

her_sum <- function(m, eta1, eta2, rejected) {
  if (rejected == 0) return(eta2)
  if (rejected == 1) return(eta1)
  k <- 1:(m - 1)
  distance <- sapply(k, function(k) {
    v <- 0:k
    t <- 0:(m - k)
    sum(abs(outer(v / k, t / (m - k), "-")) * outer(dbinom(v, k, eta1), dbinom(t, m - k, eta2)))
  })
  (eta1 + eta2 + weighted.mean(distance, dbinom(k, m, rejected))) / 2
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
her_hvalues <- function(p, pi0 = NULL, effect = NULL, alt_cdf = NULL, claimed = NULL) {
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
  r <- sapply(points, function(gamma) sum(p <= gamma))
  eta <- mapply(errors, points, r)
  at_points <- least <- mapply(rate, points, r)
  # Step 5. The search runs on the interval's own scale, and again around its first answer,
  # because optimize() resolves only eight digits of its argument and the minimum may be a kink.
  for (i in if (is.null(alt_cdf)) NULL else seq_len(length(points) - 1)) {
    along <- function(share) rate(points[i] + min(1, max(0, share)) * (points[i + 1] - points[i]), r[i])
    coarse <- sapply(0:20 / 20, along)
    best <- optimize(along, pmin(20, pmax(0, which.min(coarse) - 1 + c(-1, 1))) / 20, tol = 1e-7)$minimum
    least[i] <- min(coarse, optimize(function(d) along(best + d), c(-1e-6, 1e-6), tol = 1e-11)$objective)
  }
  from_right <- function(values) sapply(p, function(x) min(values[points >= x]))
  place <- match(p, points)
  as_low <- !is.null(claimed) && rate(claimed, sum(p <= claimed)) <= min(least) + 1e-9
  list(
    threshold = if (as_low) claimed else NA,
    pi0 = pi0, hvalues = from_right(least), qvalues = from_right(eta[1, ]),
    pfdr = eta[1, place], pfnr = eta[2, place], her = at_points[place]
  )
}
