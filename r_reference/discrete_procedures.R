# Non-randomised procedures for discrete tests: try every attainable value in every condition
# (Doehler, Durand & Roquain 2018; Tarone 1990; Gilbert 2005).

discrete_procedure <- function(p, supports, alpha, method, direction, lambda = alpha) {
  m <- length(p)
  slack <- 1 + 1e-12
  ordered <- sort(p)
  decide <- function(p, critical) {
    passes <- sort(p) <= critical * slack
    count <- if (direction == "up") max(0, which(passes)) else sum(cumprod(passes))
    rank(p, ties.method = "min") <= count
  }

  if (method %in% c("tarone", "gilbert")) {
    p_min <- sapply(supports, min)
    k <- tarone_k(p_min, alpha)
    if (method == "tarone") return(list(reject = p <= alpha / k * slack, critical = rep(alpha / k, m)))
    kept <- p_min <= alpha / k * slack
    critical <- seq_len(sum(kept)) * alpha / sum(kept)
    reject <- rep(FALSE, m)
    reject[kept] <- decide(p[kept], critical)
    return(list(reject = reject, critical = critical))
  }

  null_cdf <- function(t) sapply(supports, function(s) max(0, s[s <= t * slack]))
  attainable <- sort(unique(unlist(supports)))
  # `sums(t)` gives the left side of the condition for k = 1..m.
  critical_values <- function(sums) {
    critical <- numeric(m)
    for (t in attainable) critical[sums(t) <= alpha * (1:m) * slack] <- t
    critical
  }
  every <- function(terms) rep(sum(terms), m)
  largest <- function(terms) rev(cumsum(sort(terms, decreasing = TRUE)))
  odds <- function(t) null_cdf(t) / (1 - null_cdf(t))
  combine <- if (method == "ADBH") largest else every

  # Holm's step k sums over the tests that are still to come.
  to_come <- order(signif(p, 11))
  sums <- if (method == "DHolm") {
    function(t) rev(cumsum(rev(null_cdf(t)[to_come]))) * (1:m)
  } else if (method == "DBY") {
    function(t) every(null_cdf(t)) * sum(1 / (1:m))
  } else if (method == "DBR") {
    function(t) if (max(null_cdf(t)) > lambda * slack) rep(Inf, m) else largest(null_cdf(t)) / (1 - lambda)
  } else if (direction == "down") {
    function(t) combine(odds(t))
  } else {
    last <- critical_values(function(t) every(odds(t)))[m]
    function(t) if (t > last * slack) rep(Inf, m) else combine(null_cdf(t) / (1 - null_cdf(last)))
  }
  result <- list(critical = critical_values(sums))
  result$reject <- decide(p, result$critical)

  if (direction == "down" || method %in% c("DBR", "DBY")) {
    ratios <- pmin(1, sapply(1:m, function(k) sums(ordered[k])[k] / k))
    monotone <- if (direction == "down") cummax(ratios) else rev(cummin(rev(ratios)))
    result$adjusted <- monotone[rank(p, ties.method = "first")]
  }
  result
}
