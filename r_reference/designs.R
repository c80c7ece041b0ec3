# The resampling designs, one row and one resample at a time. A plan is a resample of the columns.
#
# A design has `observed(row)` and `resampled(row, plan)`; `draw()` for one plan, which is made of
# `values`; `every_plan()` if they can be listed; and `p(statistic, n)` if rows of one size n share a
# null distribution. A row's size is its number of values, unless the design has its own `size(row)`.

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

student_p <- function(t, df, alternative) {
  switch(alternative, less = pt(t, df), greater = pt(-t, df), two.sided = 2 * pt(-abs(t), df))
}

distinct_orders <- function(values) {
  if (length(unique(values)) == 1) return(rbind(values, deparse.level = 0))
  do.call(rbind, lapply(unique(values), function(first) {
    cbind(first, distinct_orders(values[-match(first, values)]), deparse.level = 0)
  }))
}

shuffled <- function(values) values[sample.int(length(values))]

by_permuting <- function(values) {
  list(values = values, draw = function() shuffled(values), every_plan = function() distinct_orders(values))
}

by_flipping <- function(n) {
  list(
    values = c(1, -1), draw = function() sample(c(1, -1), n, replace = TRUE),
    every_plan = function() unname(as.matrix(expand.grid(rep(list(c(1, -1)), n))))
  )
}

two_sample_design <- function(data, groups, statistic = "welch", alternative, resampling = "permute", blocks = NULL) {
  second <- as.integer(factor(groups)) - 1
  if (!is.null(blocks)) return(blocked_design(second, blocks, "t", function(t, df) student_p(t, df, alternative)))
  kind <- option(statistic, c("welch", "t", "wilcoxon"))
  observed <- function(row) two_sample_statistic(kind, NA)(row, second)
  if (option(resampling, c("permute", "signs")) == "signs") {
    residuals <- function(row) row - ave(row, second, FUN = function(x) mean(x, na.rm = TRUE))
    # Unflipped residuals have equal means, so no plan gives the data back.
    return(c(by_flipping(ncol(data)), list(
      observed = observed, resampled = function(row, sign) observed(sign * residuals(row)), lists_the_data = FALSE
    )))
  }
  # As in multtest, a relabelling that leaves a group too few values is never extreme.
  least_extreme <- c(two.sided = 0, greater = -Inf, less = Inf)[[alternative]]
  c(by_permuting(second), list(
    observed = observed, resampled = two_sample_statistic(kind, least_extreme), of_ranks = kind == "wilcoxon",
    p = if (kind == "t") function(t, n) student_p(t, n - 2, alternative)
  ))
}

# The group's F, and its t if there are two, in the linear model of blocks and groups.
additive_model <- function(row, group, block, k) {
  missing <- c(t = NA, f = NA)
  if (length(unique(row)) < 2) return(missing)
  dummies <- cbind(outer(block, unique(block), "=="), outer(group, seq_len(k - 1), "==")) * 1
  within <- row - ave(row, block)
  fit <- .lm.fit(dummies, within)
  df <- length(row) - ncol(dummies)
  residual <- sum(fit$residuals^2)
  if (fit$rank < ncol(dummies) || df < 1 || residual <= 1e-14 * sum(within^2)) return(missing)
  f <- sum((within - fit$residuals)^2) / (k - 1) / (residual / df)
  c(t = sign(tail(fit$coefficients, 1)) * sqrt(f), f = f)
}

# A block with a missing value is dropped.
blocked_design <- function(group, blocks, statistic, p) {
  block <- match(blocks, unique(blocks))
  k <- max(group) + 1
  complete <- function(row) !(block %in% block[is.na(row)])
  of <- function(row, plan) additive_model(row[complete(row)], plan[complete(row)], block[complete(row)], k)[[statistic]]
  every_plan <- function() {
    orders <- lapply(split(group, block), distinct_orders)
    choices <- expand.grid(lapply(orders, function(own) seq_len(nrow(own))))
    unname(do.call(cbind, Map(function(own, rows) own[rows, , drop = FALSE], orders, choices))[, order(order(block)), drop = FALSE])
  }
  list(
    observed = function(row) of(row, group), resampled = of, values = group, every_plan = every_plan,
    draw = function() ave(group, block, FUN = shuffled), p = p, squared = statistic == "f",
    size = function(row) sum(complete(row)) - length(unique(block[complete(row)])) - (k - 1),
    deviations = function(row) (row - ave(row, block))[complete(row)]
  )
}

k_sample_design <- function(data, groups, blocks = NULL, alternative) {
  group <- as.integer(factor(groups)) - 1
  k <- max(group) + 1
  if (!is.null(blocks)) return(blocked_design(group, blocks, "f", function(f, df) pf(f, k - 1, df, lower.tail = FALSE)))
  of <- function(row, plan) additive_model(row[!is.na(row)], plan[!is.na(row)], rep(1, sum(!is.na(row))), k)[["f"]]
  c(by_permuting(group), list(
    observed = function(row) of(row, group), p = function(f, n) pf(f, k - 1, n - k, lower.tail = FALSE), squared = TRUE,
    resampled = function(row, plan) if (sum(!is.na(row)) > k && length(unique(plan[!is.na(row)])) < k) 0 else of(row, plan)
  ))
}

one_sample_design <- function(data, mu = 0, alternative, resampling = "bootstrap") {
  n <- ncol(data)
  design <- list(observed = function(row) student_t(row, mu), p = function(t, n) student_p(t, n - 1, alternative))
  if (option(resampling, c("bootstrap", "signs")) == "signs") {
    return(c(design, by_flipping(n), resampled = function(row, sign) student_t(sign * (row - mu), 0)))
  }
  c(design, list(resampled = bootstrap_t, values = 0:2, draw = function() tabulate(sample.int(n, replace = TRUE), n)))
}

# Its plans hold y standardised, which changes no correlation.
correlation_design <- function(data, y, alternative, replace = TRUE) {
  z <- (y - mean(y)) / sqrt(mean((y - mean(y))^2))
  c(if (replace) list(values = z, draw = function() sample(z, replace = TRUE)) else by_permuting(z), list(
    observed = function(row) pearson_r(row, y), resampled = pearson_r, y = y,
    p = function(r, n) student_p(r * sqrt((n - 2) / (1 - r^2)), n - 2, alternative)
  ))
}

observed_statistics <- function(design) as.numeric(apply(design$data, 1, design$observed))

null_statistics <- function(design, plans) {
  null <- apply(plans, 1, function(plan) apply(design$data, 1, design$resampled, plan))
  matrix(as.numeric(null), ncol = nrow(design$data), byrow = TRUE)
}

parametric_pvalues <- function(design, statistic) {
  size <- if (is.null(design$size)) function(row) sum(!is.na(row)) else design$size
  n <- unique(apply(design$data, 1, size)[!is.na(statistic)])
  if (!is.null(design[["p"]]) && length(n) == 1) design[["p"]](statistic, n)
}

# Statistics tie when only rounding parts them: that of the arithmetic, which grows with a huge t,
# or that of the data, which is large beside a small spread.
tie_slack <- function(design, statistic) {
  of_data <- function(row) {
    spacing <- if (all(row == round(row), na.rm = TRUE)) .Machine$double.eps else design$epsilon
    deviations <- if (is.null(design$deviations)) row - mean(row, na.rm = TRUE) else design$deviations(row)
    length <- sqrt(sum(deviations^2, na.rm = TRUE))
    if (length > 0) min(length(row) * spacing * max(abs(row), na.rm = TRUE) / length, 64 * sqrt(spacing)) else 0
  }
  rounding <- pmax(apply(design$data, 1, of_data) * !isTRUE(design$of_ranks), if (is.null(design$y)) 0 else of_data(design$y))
  size <- pmax(ifelse(is.finite(statistic), abs(statistic), 0), 1)
  size * pmax(rounding, median(rounding[!is.na(statistic)]), 1e-12 * pmin(pmax(size^(if (isTRUE(design$squared)) 0.5 else 1) / 10, 1), 1e5)^2)
}
