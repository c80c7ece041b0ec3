# What p.adjust does not have, from the definitions.

log_p_adjust <- function(log_p, method, n) {
  ascending <- order(log_p, na.last = NA)
  x <- log_p[ascending]
  k <- seq_along(x)
  least_from_right <- function(values) rev(cummin(rev(values)))
  log_p[ascending] <- pmin(0, switch(method,
    none = x,
    bonferroni = x + log(n),
    holm = cummax(x + log(n - k + 1)),
    hochberg = least_from_right(x + log(n - k + 1)),
    BH = least_from_right(x + log(n / k)),
    BY = least_from_right(x + log(n / k * sum(1 / seq_len(n))))
  ))
  log_p
}

sidak_adjust <- function(p, n, step_down) {
  ascending <- order(p)
  tests <- if (step_down) n - seq_along(p) + 1 else n
  replace(p, ascending, cummax(-expm1(tests * log1p(-p[ascending]))))
}

# Benjamini, Krieger & Yekutieli (2006), Definition 6: the least level that rejects. The first stage
# rejects at least r tests once c = alpha / (1 + alpha) reaches the r-th BH value.
two_stage_adjust <- function(p, n) {
  bh <- p.adjust(p, "BH", n)
  first_stage <- c(0, sort(bh))
  c <- least_of_larger(function(k) first_stage[k], function(k) bh * (n - (k - 1)) / n, length(p) + 1, length(p))
  pmin(1, c / (1 - c))
}

# Hommel (1988), for the tests in `chosen` only, as p.adjust takes time in the square of n. Of the
# sets of j tests that hold a given one, the hardest to reject by Simes has the largest others.
hommel_adjust <- function(p, n, chosen) {
  ordered <- sort(c(p, rep(1, n - length(p))))
  simes_of_largest <- function(sizes) vapply(sizes, function(j) j * min(ordered[(n - j + 1):n] / 1:j), 0)
  most_of_smaller(function(j) j * p[chosen], simes_of_largest, n, length(chosen))
}

# Genovese, Roeder & Wasserman (2006), and Holm (1979). A test of weight 0 is never rejected.
weighted_adjust <- function(p, method, weights, log_p) {
  w <- weights / mean(weights)
  q <- ifelse(w == 0, Inf, if (log_p) p - log(w) else p / w)
  if (method != "holm") return((if (log_p) log_p_adjust else p.adjust)(q, method, length(q)))
  ascending <- order(q)
  left <- rev(cumsum(rev(w[ascending])))
  scaled <- if (log_p) pmin(0, q[ascending] + log(left), na.rm = TRUE) else pmin(1, q[ascending] * left, na.rm = TRUE)
  replace(p, ascending, cummax(scaled))
}

any_adjust <- function(p, method, n = length(p)) {
  switch(method,
    sidak = sidak_adjust(p, n, FALSE), `holm-sidak` = sidak_adjust(p, n, TRUE), BKY = two_stage_adjust(p, n),
    p.adjust(p, method, n)
  )
}

# Far below 1, these methods only multiply each p-value. So the tiny ones are raised by one factor,
# keeping their order, and lowered again afterwards.
log_any_adjust <- function(log_p, method, n) {
  if (method %in% p.adjust.methods) return(log_p_adjust(log_p, method, n))
  plain <- log(any_adjust(exp(log_p), method, n))
  for (i in which(is.finite(log_p) & log_p < -300)) {
    shift <- -300 - log_p[i]
    raised <- ifelse(log_p < -200, pmin(log_p + shift, -200), log_p)
    plain[i] <- log(any_adjust(exp(raised), method, n)[i]) - shift
  }
  plain
}
