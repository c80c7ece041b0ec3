# The resampling designs, one resample at a time. An arrangement is a resample of the columns.
#
# A design has `observed()` and `resampled(arrangement)`, each with a statistic for every row;
# `draw()` for one arrangement, which is made of `values`; `every_arrangement()` if they can be
# listed; and `p(statistic, n)` if rows of one size n share a null distribution. A row's size is its
# number of values, unless the design has its own `sizes`.

row_sizes <- function(x) if (anyNA(x)) rowSums(!is.na(x)) else rep(ncol(x), nrow(x))
row_means <- function(x) rowMeans(x, na.rm = TRUE)
row_squares <- function(x) rowSums((x - row_means(x))^2, na.rm = TRUE)

# Less one of its own values, a row such as 100.001, 100.002 keeps its digits in what follows.
near_zero <- function(data) data - apply(data, 1, function(row) row[!is.na(row)][1])

# A sum of squares this small beside the row's own is rounding error.
or_missing <- function(squares, of_row) ifelse(squares > 1e-14 * of_row, squares, NA)

# Gives `f(rows, present)` the rows that have the same samples present, and puts its answers in place.
by_pattern <- function(present) {
  patterns <- split(seq_len(nrow(present)), apply(present * 1L, 1, paste, collapse = ""))
  function(f) {
    answer <- rep(NA_real_, nrow(present))
    for (rows in patterns) answer[rows] <- f(rows, present[rows[1], ])
    answer
  }
}

# `total` is the sum of squares that rounding is judged against.
two_sample_statistic <- function(data, second, kind, total, too_few = NA) {
  x <- data[, second == 0, drop = FALSE]
  y <- data[, second == 1, drop = FALSE]
  n1 <- row_sizes(x)
  n2 <- row_sizes(y)
  statistic <- if (kind == "wilcoxon") {
    (rowSums(y, na.rm = TRUE) - n2 * (n1 + n2 + 1) / 2) / sqrt(n1 * n2 * (n1 + n2 + 1) / 12)
  } else {
    w1 <- if (kind == "welch") 1 / (n1 - 1) / n1 else (1 / n1 + 1 / n2) / (n1 + n2 - 2)
    w2 <- if (kind == "welch") 1 / (n2 - 1) / n2 else w1
    (row_means(y) - row_means(x)) / sqrt(or_missing(w1 * row_squares(x) + w2 * row_squares(y), (w1 + w2) * total))
  }
  replace(statistic, pmin(n1, n2) < if (kind == "welch") 2 else 1, too_few)
}

student_t <- function(data, total) {
  n <- row_sizes(data)
  row_means(data) / sqrt(or_missing(row_squares(data), total) / (n - 1) / n)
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
  list(values = values, draw = function() shuffled(values), every_arrangement = function() distinct_orders(values))
}

by_flipping <- function(n) {
  list(
    values = c(1, -1), draw = function() sample(c(1, -1), n, replace = TRUE),
    every_arrangement = function() unname(as.matrix(expand.grid(rep(list(c(1, -1)), n))))
  )
}

by_drawing <- function(group) {
  times <- function(own) tabulate(sample.int(length(own), replace = TRUE), length(own))
  list(values = 0:2, draw = function() ave(seq_along(group), group, FUN = times))
}

by_permuting_within <- function(values, block) {
  every_arrangement <- function() {
    orders <- lapply(split(values, block), distinct_orders)
    choices <- expand.grid(lapply(orders, function(own) seq_len(nrow(own))))
    unname(do.call(cbind, Map(function(own, rows) own[rows, , drop = FALSE], orders, choices))[, order(order(block)), drop = FALSE])
  }
  list(values = values, draw = function() ave(values, block, FUN = shuffled), every_arrangement = every_arrangement)
}

# The columns times their signs, and each as many times as it is drawn.
flipped <- function(data, sign) data * rep(sign, each = nrow(data))
drawn <- function(data, times) data[, rep(seq_along(times), times), drop = FALSE]

two_sample_design <- function(data, groups, statistic = "welch", alternative, resampling = "permute", blocks = NULL) {
  second <- as.integer(factor(groups)) - 1
  if (!is.null(blocks)) return(blocked_design(data, second, blocks, "t", function(t, df) student_p(t, df, alternative)))
  kind <- option(statistic, c("welch", "t", "wilcoxon"))
  how <- option(resampling, c("permute", "signs", "bootstrap"))
  data <- if (kind == "wilcoxon") t(apply(signif(data, 14), 1, rank, na.last = "keep")) else near_zero(data)
  total <- row_squares(data)
  design <- list(observed = function() two_sample_statistic(data, second, kind, total), of_ranks = kind == "wilcoxon")
  if (how == "permute") {
    # As in multtest, a relabelling that leaves a group too few values is never extreme.
    least_extreme <- c(two.sided = 0, greater = -Inf, less = Inf)[[alternative]]
    return(c(design, by_permuting(second), list(
      resampled = function(arrangement) two_sample_statistic(data, arrangement, kind, total, least_extreme),
      p = if (kind == "t") function(t, n) student_p(t, n - 2, alternative)
    )))
  }
  residuals <- data
  for (own in list(second == 0, second == 1)) residuals[, own] <- data[, own] - row_means(data[, own, drop = FALSE])
  left <- or_missing(row_squares(residuals), 1e-14 * total)
  # The residuals have equal means, so no arrangement gives the data back.
  c(design, lists_the_data = FALSE, if (how == "signs") {
    c(by_flipping(ncol(data)), resampled = function(sign) two_sample_statistic(flipped(residuals, sign), second, kind, left))
  } else {
    c(by_drawing(second), resampled = function(times) two_sample_statistic(drawn(residuals, times), rep(second, times), kind, left))
  })
}

# The groups' F, or their t if there are two, in the linear model of blocks and groups.
# `within` has a column for each row of the data, less its blocks' means.
additive_model <- function(within, group, block, k, statistic) {
  dummies <- cbind(outer(block, unique(block), "=="), outer(group, seq_len(k - 1), "==")) * 1
  df <- nrow(dummies) - ncol(dummies)
  if (df < 1) return(NA)
  fit <- .lm.fit(dummies, within)
  if (fit$rank < ncol(dummies)) return(NA)
  residual <- or_missing(colSums(fit$residuals^2), colSums(within^2))
  f <- colSums((within - fit$residuals)^2) / (k - 1) / (residual / df)
  if (statistic == "f") f else sign(matrix(fit$coefficients, ncol(dummies))[ncol(dummies), ]) * sqrt(f)
}

within_blocks <- function(data, block) {
  for (own in split(seq_along(block), block)) {
    part <- near_zero(data[, own, drop = FALSE])
    data[, own] <- part - row_means(part)
  }
  data
}

# A block with a missing value is dropped.
blocked_design <- function(data, group, blocks, statistic, p) {
  block <- match(blocks, unique(blocks))
  k <- max(group) + 1
  complete <- t(rowsum(t(is.na(data)) * 1, block) == 0)
  within <- within_blocks(replace(data, !complete[, block], NA), block)
  for_each <- by_pattern(!is.na(within))
  columns <- t(within)
  resampled <- function(arrangement) for_each(function(rows, present) {
    additive_model(columns[present, rows, drop = FALSE], arrangement[present], block[present], k, statistic)
  })
  c(by_permuting_within(group, block), list(
    observed = function() resampled(group), resampled = resampled, p = p, squared = statistic == "f",
    sizes = row_sizes(within) - rowSums(complete) - (k - 1), lengths = sqrt(row_squares(within))
  ))
}

k_sample_design <- function(data, groups, blocks = NULL, alternative) {
  group <- as.integer(factor(groups)) - 1
  k <- max(group) + 1
  if (!is.null(blocks)) return(blocked_design(data, group, blocks, "f", function(f, df) pf(f, k - 1, df, lower.tail = FALSE)))
  for_each <- by_pattern(!is.na(data))
  columns <- t(within_blocks(data, rep(1, ncol(data))))
  of <- function(arrangement, lacking_a_group) for_each(function(rows, present) {
    if (sum(present) > k && length(unique(arrangement[present])) < k) return(lacking_a_group)
    additive_model(columns[present, rows, drop = FALSE], arrangement[present], rep(1, sum(present)), k, "f")
  })
  c(by_permuting(group), list(
    observed = function() of(group, NA), resampled = function(arrangement) of(arrangement, 0),
    p = function(f, n) pf(f, k - 1, n - k, lower.tail = FALSE), squared = TRUE
  ))
}

one_sample_design <- function(data, mu = 0, alternative, resampling = "bootstrap") {
  n <- row_sizes(data)
  deviations <- within_blocks(data, rep(1, ncol(data)))
  total <- row_squares(deviations)
  observed <- row_means(data - mu) / sqrt(or_missing(total, 0) / (n - 1) / n)
  design <- list(observed = function() observed, p = function(t, n) student_p(t, n - 1, alternative))
  if (option(resampling, c("bootstrap", "signs")) == "signs") {
    about_mu <- rowSums((data - mu)^2, na.rm = TRUE)
    resampled <- function(sign) if (all(sign == sign[1])) sign[1] * observed else student_t(flipped(data - mu, sign), about_mu)
    return(c(design, by_flipping(ncol(data)), list(resampled = resampled, flat = about_mu == 0)))
  }
  c(design, by_drawing(rep(1, ncol(data))), resampled = function(times) {
    if (max(times) < ncol(data)) return(student_t(drawn(deviations, times), total))
    # One sample drawn every time: a shift over a spread of 0.
    shift <- deviations[, which.max(times)]
    ifelse(shift^2 > 1e-14 * total, shift / 0, NA)
  })
}

standardised <- function(y) {
  y <- y - y[1]
  (y - mean(y)) / sqrt(mean((y - mean(y))^2))
}

# Its arrangements hold y standardised, which changes no correlation.
correlation_design <- function(data, y, alternative, replace = TRUE, resampling = NULL) {
  if (!is.null(resampling)) replace <- option(resampling, c("bootstrap", "permute")) == "bootstrap"
  z <- standardised(y)
  for_each <- by_pattern(!is.na(data))
  columns <- t(near_zero(data))
  pearson_r <- function(arrangement) for_each(function(rows, present) {
    if (sum(present) < 3) NA else suppressWarnings(cor(arrangement[present], columns[present, rows, drop = FALSE]))
  })
  c(if (replace) list(values = z, draw = function() sample(z, replace = TRUE)) else by_permuting(z), list(
    observed = function() pearson_r(z), resampled = pearson_r, y = y,
    p = function(r, n) student_p(r * sqrt((n - 2) / (1 - r^2)), n - 2, alternative)
  ))
}

# A row per arrangement. A row of the data that has no statistic, and does not vary, has no
# resamples.
null_statistics <- function(design, arrangements) {
  null <- matrix(NA_real_, nrow(arrangements), nrow(design$data))
  for (b in seq_len(nrow(arrangements))) null[b, ] <- design$resampled(arrangements[b, ])
  null[, is.na(design$observed()) & (if (is.null(design$flat)) row_lengths(design) == 0 else design$flat)] <- NA
  null
}

# How much of each row there is to resample.
row_lengths <- function(design) {
  if (is.null(design$lengths)) sqrt(row_squares(near_zero(design$data))) else design$lengths
}

parametric_pvalues <- function(design, statistic) {
  n <- unique((if (is.null(design$sizes)) row_sizes(design$data) else design$sizes)[!is.na(statistic)])
  if (!is.null(design[["p"]]) && length(n) == 1) design[["p"]](statistic, n)
}

# Statistics tie when only rounding parts them: that of the arithmetic, which grows with a huge t,
# or that of the data, which is large beside a small spread.
tie_slack <- function(design, statistic) {
  of_data <- function(data, lengths, epsilon) {
    spacing <- ifelse(rowSums(data != round(data), na.rm = TRUE) == 0, .Machine$double.eps, epsilon)
    largest <- apply(abs(data), 1, max, 0, na.rm = TRUE)
    ifelse(lengths > 0, pmin(ncol(data) * spacing * largest / lengths, 64 * sqrt(spacing)), 0)
  }
  rounding <- of_data(design$data, row_lengths(design), design$epsilon) * !isTRUE(design$of_ranks)
  y <- rbind(design[["y"]])
  if (!is.null(y)) rounding <- pmax(rounding, of_data(y, sqrt(row_squares(y)), design$y_epsilon))
  size <- pmax(ifelse(is.finite(statistic), abs(statistic), 0), 1)
  size * pmax(rounding, median(rounding[!is.na(statistic)]), 1e-12 * pmin(pmax(size^(if (isTRUE(design$squared)) 0.5 else 1) / 10, 1), 1e5)^2)
}
