# Methods for tests in groups and in sets, from their definitions.

# Benjamini & Bogomolov (2014): select groups by BH on their Simes p-values; with k of the G selected,
# use BH at alpha k / G in each. A test's adjusted value is the least alpha that rejects it.
hierarchical_adjust <- function(p, group) {
  within <- ave(p, group, FUN = function(x) p.adjust(x, "BH"))
  of_groups <- p.adjust(tapply(within, group, min), "BH")
  G <- length(of_groups)
  selecting <- sort(of_groups)
  least <- least_of_larger(function(k) unname(selecting)[k], function(k) within * G / k, G, length(p))
  list(adjusted = pmax(least, of_groups[group]), of_groups = of_groups)
}

# Goeman, Meijer, Krebs & Solari (2019), Theorem 1. Returns the bound as a function of a set's p-values.
discovery_bound <- function(p, alpha, simes) {
  ordered <- sort(p)
  alpha <- alpha * (1 + 1e-13)
  # h is the greatest i for which the i largest p-values are accepted together. Most sizes can be
  # ruled out by the one p-value that ruled out the size before, so that is tried first.
  h <- m <- length(p)
  weight <- seq_len(m) * if (simes) 1 else cumsum(1 / seq_len(m))
  margin <- function(places) weight[h] * ordered[places] - (places - m + h) * alpha
  worst <- 0
  while (h > 0) {
    if (worst <= m - h || margin(worst) > 0) worst <- m - h + which.min(margin((m - h + 1):m) / 1:h)
    if (margin(worst) > 0) break
    h <- h - 1
  }
  s_h <- c(0, weight)[h + 1]
  function(in_set) {
    u <- seq_along(in_set)
    max(0, 1 - u + findInterval(u * alpha, sort(s_h * in_set)))
  }
}

# Goeman & Solari (2011): full closed testing, for a few tests. `set` holds positions.
closed_testing_bound <- function(p, set, alpha, simes) {
  subsets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), length(p))))
  accepted <- apply(subsets, 1, function(chosen) {
    i <- sum(chosen)
    all((if (simes) i else i * sum(1 / seq_len(i))) * sort(p[chosen]) > seq_len(i) * alpha)
  })
  length(set) - max(rowSums(subsets[accepted, set, drop = FALSE]))
}

# The closure of weighted Bonferroni tests, which weighted Holm is a shortcut for.
closed_weighted_bonferroni <- function(p, weights) {
  subsets <- as.matrix(expand.grid(rep(list(c(FALSE, TRUE)), length(p))))
  local <- apply(subsets, 1, function(chosen) {
    counted <- chosen & weights > 0
    min(1, p[counted] / weights[counted] * sum(weights[chosen]))
  })
  unname(apply(subsets, 2, function(holds) max(local[holds])))
}
