# Yekutieli & Benjamini (1999), one threshold and one resample at a time.

# The Monte Carlo error of (9), which the paper does not give: that of the mean in the formula taken,
# plus the gap to the other formula times the chance that another run would take that one. If x is
# `pooled`, m x is itself the mean of the counts, and the delta method adds its part.
point_se <- function(null, s, rank, pooled) {
  n <- length(null)
  share <- ifelse(null == 0, 0, null / (null + max(s, 0)))
  slope <- if (pooled && s > 1e-6) mean(null / (null + s)^2) else 0
  terms <- if (sum(null <= s) >= rank) share + slope * null else null >= 1
  other <- pnorm(-abs(asin(sqrt(mean(null <= s))) - asin(sqrt((rank - 0.5) / n))) * sqrt(2 * n))
  sqrt(mean((terms - mean(terms))^2) / n + other * (mean(null >= 1) - mean(share))^2)
}

# Equations (6), (7), (9) and (10) at each point `x`. `counts(j, strictly)` gives the observed count
# r and every resample's count at point j, or just below it. `ascending` orders the points.
yb_estimates <- function(x, m, counts, beta, ascending = order(x), pooled = FALSE) {
  if (length(x) == 0) return(sapply(c("p", "fwer", "bh", "point", "upper", "se"), function(name) numeric()))
  at <- function(j, strictly) {
    counted <- counts(j, strictly)
    r <- counted$observed
    null <- counted$null
    rank <- ceiling(round((1 - beta) * length(null), 8))
    r_beta <- sort(null)[rank]
    false_share <- function(s) mean(ifelse(null == 0, 0, null / (null + s)))
    fwer <- mean(null >= 1)
    c(
      fwer = fwer,
      bh = if (r >= 1) m * x[j] / r else 0,
      point = if (r - r_beta >= m * x[j]) false_share(r - m * x[j]) else fwer,
      upper = if (r - r_beta > 0) false_share(r - r_beta) else fwer,
      se = point_se(null, r - m * x[j], rank, pooled)
    )
  }
  at_point <- sapply(seq_along(x), at, strictly = FALSE)
  just_below <- sapply(seq_along(x), at, strictly = TRUE)
  at_point["upper", ascending] <- cummax(pmax(at_point["upper", ], just_below["upper", ])[ascending])
  c(list(p = x), as.list(as.data.frame(t(at_point))))
}

# The supremum in (10) is over every x, so the observed p-values are points, on the grid or not.
yb_local_estimates <- function(p, p_star, beta, x = p) {
  every <- c(x, p)
  counts <- function(j, strictly) {
    within <- if (strictly) `<` else `<=`
    list(observed = sum(within(p, every[j])), null = rowSums(within(p_star, every[j]), na.rm = TRUE))
  }
  lapply(yb_estimates(every, length(p), counts, beta), head, length(x))
}

extremity <- function(statistic, alternative) {
  switch(alternative, greater = statistic, less = -statistic, two.sided = abs(statistic))
}

# Everything that resample_fdr reports, for rows that all have a statistic.
# `p` is NULL for pooled p-values. Statistics within `tie_slack` of a row's own tie with it.
# With `data_first`, the first resample is the data, added as in the p-value (1 + count) / (1 + B).
yb_resample_fdr <- function(statistic, null, alternative, beta, p, tie_slack, data_first) {
  observed <- extremity(statistic, alternative)
  null <- extremity(null, alternative)
  reach <- observed - tie_slack
  m <- length(observed)
  pooled <- is.null(p)
  # For each resample and row: the statistics that reach the row's own, and those beyond its ties.
  reaching <- beyond <- matrix(0L, nrow(null), m)
  for (b in seq_len(nrow(null))) {
    ascending <- sort(null[b, ])
    reaching[b, ] <- length(ascending) - findInterval(reach, ascending, left.open = TRUE)
    beyond[b, ] <- length(ascending) - findInterval(observed + tie_slack, ascending)
  }
  if (data_first) beyond[1, ] <- reaching[1, ]
  if (pooled) p <- colSums(reaching) / sum(!is.na(null))
  descending <- order(observed, decreasing = TRUE)
  counts <- function(j, strictly) {
    if (strictly) return(list(observed = sum(observed > observed[j] + tie_slack[j]), null = beyond[, j]))
    list(observed = sum(observed >= reach[j]), null = reaching[, j])
  }
  result <- yb_estimates(p, m, counts, beta, descending, pooled)
  result$p_permutation <- vapply(seq_len(m), function(i) mean(null[, i] >= reach[i], na.rm = TRUE), 0)

  largest <- rep(NA, nrow(null))
  step_down <- numeric(m)
  for (i in rev(descending)) {
    largest <- pmax(largest, null[, i], na.rm = TRUE)
    step_down[i] <- mean(largest >= reach[i], na.rm = TRUE)
  }
  step_down[descending] <- cummax(step_down[descending])
  c(result, list(maxt = step_down))
}

# multtest's answers in the order of the rows. It enumerates when n_resamples is 0.
multtest_maxt <- function(data, second, kind, alternative, n_resamples = 0) {
  capture.output(table <- multtest::mt.maxT(
    data, second, B = n_resamples,
    test = c(welch = "t", t = "t.equalvar", wilcoxon = "wilcoxon", pairt = "pairt", f = "f", blockf = "blockf")[[kind]],
    side = c(two.sided = "abs", greater = "upper", less = "lower")[[alternative]]
  ))
  table <- table[order(table$index), ]
  list(statistic = table$teststat, p_permutation = table$rawp, maxt = table$adjp)
}
