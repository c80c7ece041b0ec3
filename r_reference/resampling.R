# Yekutieli & Benjamini (1999), one threshold and one resample at a time.

# Equations (6), (7), (9) and (10) at each point `x`. `counts(j, strictly)` gives the observed count
# r and every resample's count at point j, or just below it. `ascending` orders the points.
yb_estimates <- function(x, m, counts, beta, ascending = order(x)) {
  at <- function(j, strictly) {
    r <- counts(j, strictly)$observed
    null <- counts(j, strictly)$null
    r_beta <- sort(null)[ceiling(round((1 - beta) * length(null), 8))]
    false_share <- function(s) mean(ifelse(null == 0, 0, null / (null + s)))
    fwer <- mean(null >= 1)
    c(
      fwer = fwer,
      bh = if (r >= 1) m * x[j] / r else 0,
      point = if (r - r_beta >= m * x[j]) false_share(r - m * x[j]) else fwer,
      upper = if (r - r_beta > 0) false_share(r - r_beta) else fwer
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

# The statistic of one row, under a resample given as labels, weights or covariate values.
two_sample_statistic <- function(kind, too_few) function(row, second) {
  second <- second[!is.na(row)] == 1
  row <- row[!is.na(row)]
  x <- row[!second]
  y <- row[second]
  n <- length(row)
  if (min(length(x), length(y)) < if (kind == "welch") 2 else 1) return(too_few)
  if (kind == "wilcoxon") {
    return((sum(rank(signif(row, 14))[second]) - length(y) * (n + 1) / 2) / sqrt(length(x) * length(y) * (n + 1) / 12))
  }
  variance <- if (kind == "welch") {
    var(x) / length(x) + var(y) / length(y)
  } else {
    (sum((x - mean(x))^2) + sum((y - mean(y))^2)) / (n - 2) * (1 / length(x) + 1 / length(y))
  }
  if (is.na(variance) || variance == 0) NA else (mean(y) - mean(x)) / sqrt(variance)
}

student_t <- function(values, mu) {
  values <- values[!is.na(values)]
  if (length(unique(values)) < 2) NA else (mean(values) - mu) / (sd(values) / sqrt(length(values)))
}

pearson_r <- function(row, y) {
  present <- !is.na(row)
  if (sum(present) < 3) NA else cor(row[present], y[present])
}

bootstrap_t <- function(row, times) {
  shift <- mean(rep(row, times), na.rm = TRUE) - mean(row, na.rm = TRUE)
  if (max(times) < length(row)) return(student_t(rep(row, times), mean(row, na.rm = TRUE)))
  # One sample drawn every time: a shift over a spread of 0.
  if (is.na(shift) || abs(shift) <= 1e-7 * sd(row, na.rm = TRUE)) NA else shift / 0
}

# `observed` is the observed labels, mu, or the covariate; `plans` has a row per resample.
yb_statistics <- function(kind, data, observed, signs, plans, alternative) {
  # As in multtest, a relabelling that leaves a group too few values is never extreme.
  least_extreme <- c(two.sided = 0, greater = -Inf, less = Inf)[[alternative]]
  of_data <- switch(kind, one_sample = student_t, correlation = pearson_r, two_sample_statistic(kind, NA))
  residuals <- function(row) row - ave(row, observed, FUN = function(x) mean(x, na.rm = TRUE))
  of_resample <- if (!signs) {
    switch(kind, one_sample = bootstrap_t, correlation = pearson_r, two_sample_statistic(kind, least_extreme))
  } else if (kind == "one_sample") {
    function(row, sign) student_t(sign * (row - observed), 0)
  } else {
    function(row, sign) of_data(sign * residuals(row), observed)
  }
  null <- apply(plans, 1, function(plan) apply(data, 1, of_resample, plan))
  list(statistic = apply(data, 1, of_data, observed), null = matrix(null, ncol = nrow(data), byrow = TRUE))
}

# Parametric p-values, or NULL where the rows do not share a null distribution.
yb_parametric <- function(kind, signs, data, statistic, alternative) {
  n <- unique(rowSums(!is.na(data)))
  if (kind %in% c("welch", "wilcoxon") || (kind == "t" && signs) || length(n) > 1) return(NULL)
  df <- if (kind == "one_sample") n - 1 else n - 2
  t <- if (kind == "correlation") statistic * sqrt(df / (1 - statistic^2)) else statistic
  switch(alternative, less = pt(t, df), greater = pt(-t, df), two.sided = 2 * pt(-abs(t), df))
}

# Everything that resample_fdr reports, for rows that all have a statistic.
# `p` is NULL for pooled p-values. Statistics within `tie_slack` of a row's own tie with it.
# With `data_first`, the first resample is the data, added as in the p-value (1 + count) / (1 + B).
yb_resample_fdr <- function(statistic, null, alternative, beta, p, tie_slack, data_first) {
  extremity <- switch(alternative, greater = identity, less = function(t) -t, two.sided = abs)
  observed <- extremity(statistic)
  null <- extremity(null)
  reach <- observed - tie_slack
  m <- length(observed)
  if (is.null(p)) p <- sapply(reach, function(t) mean(null >= t, na.rm = TRUE))
  descending <- order(observed, decreasing = TRUE)
  counts <- function(j, strictly) {
    beyond <- function(t) if (strictly) t > observed[j] + tie_slack[j] else t >= reach[j]
    in_resamples <- rowSums(beyond(null), na.rm = TRUE)
    if (data_first) in_resamples[1] <- sum(observed >= reach[j])
    list(observed = sum(beyond(observed)), null = in_resamples)
  }
  result <- yb_estimates(p, m, counts, beta, descending)
  result$p_permutation <- sapply(1:m, function(i) mean(null[, i] >= reach[i], na.rm = TRUE))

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
    test = c(welch = "t", t = "t.equalvar", wilcoxon = "wilcoxon")[[kind]],
    side = c(two.sided = "abs", greater = "upper", less = "lower")[[alternative]]
  ))
  table <- table[order(table$index), ]
  list(statistic = table$teststat, p_permutation = table$rawp, maxt = table$adjp)
}
