# Yekutieli & Benjamini (1999), one threshold and one resample at a time.

# Equations (6), (7), (9) and (10). `r` holds the observed count at each point `x`, and
# `null_counts(j)` gives every resample's count at point j. `ascending` orders the points.
yb_estimates <- function(x, r, m, null_counts, beta, ascending = order(x)) {
  at_point <- sapply(seq_along(x), function(j) {
    counts <- null_counts(j)
    r_beta <- sort(counts)[ceiling(round((1 - beta) * length(counts), 8))]
    false_share <- function(s) mean(ifelse(counts == 0, 0, counts / (counts + s)))
    fwer <- mean(counts >= 1)
    c(
      fwer = fwer,
      bh = if (r[j] >= 1) m * x[j] / r[j] else 0,
      point = if (r[j] - r_beta >= m * x[j]) false_share(r[j] - m * x[j]) else fwer,
      upper = if (r[j] - r_beta > 0) false_share(r[j] - r_beta) else fwer
    )
  })
  at_point["upper", ascending] <- cummax(at_point["upper", ascending])
  c(list(p = x), as.list(as.data.frame(t(at_point))))
}

yb_local_estimates <- function(p, p_star, beta, x = p) {
  r <- sapply(x, function(point) sum(p <= point))
  yb_estimates(x, r, length(p), function(j) rowSums(p_star <= x[j], na.rm = TRUE), beta)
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
    return((sum(rank(row)[second]) - length(y) * (n + 1) / 2) / sqrt(length(x) * length(y) * (n + 1) / 12))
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

# `observed` is the observed labels, mu, or the covariate; `plans` has a row per resample.
yb_statistics <- function(kind, data, observed, plans, alternative) {
  # As in multtest, a relabelling that leaves a group too few values is never extreme.
  least_extreme <- c(two.sided = 0, greater = -Inf, less = Inf)[[alternative]]
  of_data <- switch(kind, one_sample = student_t, correlation = pearson_r, two_sample_statistic(kind, NA))
  of_resample <- switch(kind,
    one_sample = function(row, times) student_t(rep(row, times), mean(row, na.rm = TRUE)),
    correlation = pearson_r,
    two_sample_statistic(kind, least_extreme)
  )
  null <- apply(plans, 1, function(plan) apply(data, 1, of_resample, plan))
  list(statistic = apply(data, 1, of_data, observed), null = matrix(null, ncol = nrow(data), byrow = TRUE))
}

# Parametric p-values, or NULL where the rows do not share a null distribution.
yb_parametric <- function(kind, data, statistic, alternative) {
  n <- unique(rowSums(!is.na(data)))
  if (kind %in% c("welch", "wilcoxon") || length(n) > 1) return(NULL)
  df <- if (kind == "one_sample") n - 1 else n - 2
  t <- if (kind == "correlation") statistic * sqrt(df / (1 - statistic^2)) else statistic
  switch(alternative, less = pt(t, df), greater = pt(-t, df), two.sided = 2 * pt(-abs(t), df))
}

# Everything that resample_fdr reports, for rows that all have a statistic.
# `p` is NULL for pooled p-values. Statistics within `tie_slack` of a row's own tie with it.
yb_resample_fdr <- function(statistic, null, alternative, beta, p, tie_slack) {
  extremity <- switch(alternative, greater = identity, less = function(t) -t, two.sided = abs)
  observed <- extremity(statistic)
  null <- extremity(null)
  reach <- observed - tie_slack
  m <- length(observed)
  if (is.null(p)) p <- sapply(reach, function(t) mean(null >= t, na.rm = TRUE))
  descending <- order(observed, decreasing = TRUE)
  r <- sapply(reach, function(t) sum(observed >= t))
  counts <- function(j) rowSums(null >= reach[j], na.rm = TRUE)
  result <- yb_estimates(p, r, m, counts, beta, descending)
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
