design_of <- function(origin) {
  arguments <- origin$arguments
  for (name in intersect(names(arguments), c("groups", "blocks", "y"))) {
    values <- as_labels(arguments[[name]])
    named <- !is.null(names(values)) && !is.null(arguments$samples) && !identical(names(values), arguments$samples)
    arguments[[name]] <- unname(if (named) values[arguments$samples] else values)
  }
  arguments$alternative <- side_of(c(arguments$alternative, "two.sided")[1])
  make <- switch(origin$made_by,
    TwoSample = two_sample_design, KSample = k_sample_design, OneSample = one_sample_design, Correlation = correlation_design
  )
  design <- do.call(make, arguments[setdiff(names(arguments), c("samples", "epsilon"))])
  side <- if (isTRUE(design$squared)) "greater" else arguments$alternative
  c(design, list(data = arguments$data, alternative = side, epsilon = arguments$epsilon))
}

plans_distance <- function(design, plans) {
  draws_distance(head(plans, 5000), design$draw, unique(design$values))
}

call_design <- function(..., made_by, plans, more_plans) {
  design <- design_of(list(made_by = made_by, arguments = list(...)))
  statistic <- observed_statistics(design)
  list(
    statistic = statistic, null = null_statistics(design, plans), p = parametric_pvalues(design, statistic),
    alternative = sub(".", "-", design$alternative, fixed = TRUE), permutation = !is.null(design$every_plan),
    draws_distance = plans_distance(design, more_plans)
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

# `plans` are the shared resamples, followed by spare ones for the check of their distribution.
call_resample_fdr <- function(design, n_resamples = 10000, beta = 0.05, plans = NULL) {
  listed <- identical(n_resamples, "all")
  if (is.null(design$made_by)) {
    statistic <- design$statistic
    null <- head(design$null, n_resamples)
    alternative <- side_of(c(design$alternative, "greater")[1])
    p <- design[["p"]]
    slack <- 1e-12 * ifelse(is.finite(statistic), abs(statistic), 0)
  } else {
    design <- design_of(design)
    statistic <- observed_statistics(design)
    null <- null_statistics(design, if (listed) design$every_plan() else head(plans, n_resamples))
    alternative <- design$alternative
    p <- parametric_pvalues(design, statistic)[!is.na(statistic)]
    slack <- tie_slack(design, statistic)
  }
  data_first <- !listed || isFALSE(design$lists_the_data)
  if (data_first) null[1, ] <- statistic
  present <- !is.na(statistic)
  found <- yb_resample_fdr(statistic[present], null[, present, drop = FALSE], alternative, beta, p, slack[present], data_first)
  if (listed) found$se[] <- 0
  observed <- extremity(statistic[present], alternative)
  c(
    lapply(found, in_place, present), list(statistic = statistic, n_resamples = nrow(null)),
    decisions_of(found, function(i) observed <= observed[i] + slack[present][i], present),
    if (!is.null(plans)) list(draws_distance = plans_distance(design, plans))
  )
}
