# Non-randomised procedures for discrete tests (Doehler, Durand & Roquain 2018; Tarone 1990;
# Gilbert 2005). The k-th critical value is the largest attainable t whose sum is at most alpha k.

# Test i can attain `supports[[group[i]]]`. Only the conditions at `ranks` are worked out, and the
# critical and adjusted values are those of these ranks.
discrete_procedure <- function(p, supports, alpha, method, direction, lambda = alpha,
                               group = seq_along(p), ranks = seq_along(p)) {
  m <- length(p)
  slack <- 1 + 1e-12
  decide <- function(p, critical, ranks = seq_along(p)) {
    passes <- sort(p)[ranks] <= critical * slack
    count <- if (direction == "up") max(0, ranks[passes]) else min(length(p) + 1, ranks[!passes]) - 1
    rank(p, ties.method = "min") <= count
  }

  if (method %in% c("tarone", "gilbert")) {
    p_min <- sapply(supports, min)[group]
    k <- tarone_k(p_min, alpha)
    if (method == "tarone") return(list(reject = p <= alpha / k * slack, critical = rep(alpha / k, m)))
    kept <- p_min <= alpha / k * slack
    critical <- seq_len(sum(kept)) * alpha / sum(kept)
    reject <- rep(FALSE, m)
    reject[kept] <- decide(p[kept], critical)
    return(list(reject = reject, critical = critical))
  }

  supports <- lapply(supports, function(support) c(0, sort(support)))
  attainable <- sort(unlist(supports), method = "radix")
  count <- tabulate(group, length(supports))
  # A row for each t, and a column for each support.
  null_cdf <- function(t) matrix(vapply(supports, function(s) s[findInterval(t * slack, s)], t), length(t))
  critical_values <- function(sums, k) {
    too_large <- function(i) sums(attainable[i], k) > alpha * k * slack
    attainable[first_where(too_large, rep(1, length(k)), length(attainable)) - 1]
  }
  # The sum of the terms of all the tests, and of the m - k + 1 largest.
  every <- function(terms, k) drop(terms %*% count)
  largest <- function(terms, k) {
    vapply(seq_along(k), function(j) {
      descending <- order(terms[j, ], decreasing = TRUE, method = "radix")
      taken <- diff(c(0, pmin(cumsum(count[descending]), m - k[j] + 1)))
      sum((terms[j, descending] * taken)[taken > 0])
    }, 0)
  }
  odds <- function(f) f / (1 - f)
  combine <- if (method == "ADBH") largest else every

  # Holm's step k sums over the tests that are still to come.
  to_come <- group[order(signif(p, 11))]
  sums <- if (method == "DHolm") {
    function(t, k) {
      f <- null_cdf(t)
      k * vapply(seq_along(k), function(j) sum(f[j, ][to_come[k[j]:m]]), 0)
    }
  } else if (method == "DBY") {
    function(t, k) every(null_cdf(t)) * sum(1 / (1:m))
  } else if (method == "DBR") {
    function(t, k) ifelse(t > lambda * slack, Inf, largest(null_cdf(t), k) / (1 - lambda))
  } else if (direction == "down") {
    function(t, k) combine(odds(null_cdf(t)), k)
  } else {
    last <- critical_values(function(t, k) every(odds(null_cdf(t))), m)
    beyond_last <- drop(1 - null_cdf(last))
    function(t, k) ifelse(t > last * slack, Inf, combine(sweep(null_cdf(t), 2, beyond_last, "/"), k))
  }
  result <- list(critical = critical_values(sums, ranks))
  result$reject <- decide(p, result$critical, ranks)

  if (direction == "down" || method %in% c("DBR", "DBY")) {
    ratios <- pmin(1, sums(sort(p)[ranks], ranks) / ranks)
    monotone <- if (direction == "down") cummax(ratios) else rev(cummin(rev(ratios)))
    result$adjusted <- replace(rep(NA_real_, m), order(p)[ranks], monotone)
  }
  result
}
