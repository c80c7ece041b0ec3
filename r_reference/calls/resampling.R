# With `rows`, the design of only those rows of the data.
design_of <- function(origin, rows = NULL) {
  arguments <- origin$arguments
  per_sample <- function(values) {
    values <- as_labels(values)
    named <- !is.null(names(values)) && !is.null(arguments$samples) && !identical(names(values), arguments$samples)
    unname(if (named) values[arguments$samples] else values)
  }
  for (name in intersect(names(arguments), c("groups", "blocks", "clusters", "x", "y"))) arguments[[name]] <- per_sample(arguments[[name]])
  if (!is.null(arguments$covariates)) arguments$covariates <- lapply(arguments$covariates, per_sample)
  if (!is.null(rows)) arguments$data <- arguments$data[rows, , drop = FALSE]
  arguments$alternative <- side_of(c(arguments$alternative, "two.sided")[1])
  make <- switch(origin$made_by,
    TwoSample = two_sample_design, KSample = k_sample_design, OneSample = one_sample_design,
    Correlation = correlation_design, Regression = regression_design
  )
  design <- do.call(make, arguments[setdiff(names(arguments), c("samples", "epsilon", "y_epsilon"))])
  side <- if (isTRUE(design$squared)) "greater" else arguments$alternative
  c(design, list(data = arguments$data, alternative = side, epsilon = arguments$epsilon, y_epsilon = arguments$y_epsilon))
}

# Wide arrangements come cut to their first columns.
arrangements_distance <- function(design, arrangements) {
  draws_distance(arrangements, function() head(design$draw(), ncol(arrangements)), head(unique(design$values), 20))
}

# `fitted` are the rows, from 0, that lm and sandwich are to fit.
call_design <- function(..., made_by, arrangements, more_arrangements, fitted = NULL) {
  design <- design_of(list(made_by = made_by, arguments = list(...)))
  statistic <- design$observed()
  coefficients <- function(row) if (is.na(statistic[row])) c(NA, NA) else design$coefficients(row)
  list(
    statistic = statistic, null = null_statistics(design, arrangements), p = parametric_pvalues(design, statistic),
    alternative = sub(".", "-", design$alternative, fixed = TRUE), permutation = !is.null(design$every_arrangement),
    draws_distance = arrangements_distance(design, more_arrangements), coefficients = t(vapply(fitted + 1, coefficients, numeric(2)))
  )
}

# Step 6 of section 5 rejects a test at q just when some point at or above it has an estimate up to q.
decisions_of <- function(estimates, at_or_above, present) {
  adjusted <- lapply(estimates[c("point", "upper", "bh", "fwer")], function(estimate) {
    in_place(vapply(seq_len(sum(present)), function(i) min(1, estimate[at_or_above(i)]), 0), present)
  })
  list(adjusted = c(adjusted, list(default = adjusted$point)), default_level = 0.05)
}

call_local_estimates <- function(p, p_star, beta = 0.05, grid = NULL) {
  p <- pmin(by_row(p), 1)
  x <- if (is.null(grid)) p else by_row(grid)
  observed <- p[!is.na(p)]
  found <- yb_local_estimates(observed, p_star[, !is.na(p), drop = FALSE], beta, x[!is.na(x)])
  c(
    lapply(found, in_place, !is.na(x)), list(n_resamples = nrow(p_star)),
    decisions_of(found, function(i) found$p >= observed[i], !is.na(p))
  )
}

# The data count as the first resample, unless one of the listed arrangements gives them back.
with_the_data <- function(design, listed) !listed || isFALSE(design$lists_the_data)

# `arrangements` are the shared resamples, and `more_arrangements` are for the check of their
# distribution.
call_resample_fdr <- function(design, n_resamples = 10000, beta = 0.05, pooled = FALSE, arrangements = NULL, more_arrangements = NULL) {
  listed <- identical(n_resamples, "all")
  if (is.null(design$made_by)) {
    statistic <- design$statistic
    null <- design$null
    alternative <- side_of(c(design$alternative, "greater")[1])
    p <- design[["p"]]
    slack <- 1e-12 * ifelse(is.finite(statistic), abs(statistic), 0)
  } else {
    design <- design_of(design)
    statistic <- design$observed()
    null <- null_statistics(design, if (listed) design$every_arrangement() else arrangements)
    alternative <- design$alternative
    p <- parametric_pvalues(design, statistic)[!is.na(statistic)]
    slack <- tie_slack(design, statistic)
  }
  if (isTRUE(as.logical(pooled))) p <- NULL
  data_first <- with_the_data(design, listed)
  if (data_first) null[1, ] <- statistic
  present <- !is.na(statistic)
  found <- yb_resample_fdr(statistic[present], null[, present, drop = FALSE], alternative, beta, p, slack[present], data_first)
  if (listed) found$se[] <- 0
  observed <- extremity(statistic[present], alternative)
  c(
    lapply(found, in_place, present), list(statistic = statistic, n_resamples = nrow(null)),
    decisions_of(found, function(i) observed <= observed[i] + slack[present][i], present),
    if (!is.null(more_arrangements)) list(draws_distance = arrangements_distance(design, more_arrangements))
  )
}

# What can be had without resampling every row: all the statistics, and the p_permutation of `rows`
# (from 0). With no `arrangements`, they are listed.
call_own_pvalues <- function(design, rows, arrangements = NULL) {
  whole <- design_of(design)
  statistic <- whole$observed()
  reach <- (extremity(statistic, whole$alternative) - tie_slack(whole, statistic))[rows + 1]
  null <- null_statistics(design_of(design, rows + 1), if (is.null(arrangements)) whole$every_arrangement() else arrangements)
  if (with_the_data(whole, is.null(arrangements))) null[1, ] <- statistic[rows + 1]
  list(statistic = statistic, p_permutation = rowMeans(t(extremity(null, whole$alternative)) >= reach, na.rm = TRUE))
}
