# The arguments that the functions of fuzzy.R share.
fuzzy_setting <- function(tests, method, alpha, lambda) {
  if (!is.function(method)) method <- adjust_method(method, c("storey", "tarone"))
  list(
    p = tests$p, p_prev = tests$p_prev, method = method, alpha = alpha, lambda = if (is.null(lambda)) alpha else lambda,
    p_min = if (identical(method, "tarone")) smallest_attainable(tests)
  )
}

fuzzy_tau <- function(setting, n_draws) {
  m <- length(setting$p)
  if (m == 0) return(list(tau = numeric(), simulated = FALSE))
  most <- 1e5 * min(1, if (identical(setting$method, "hommel") || identical(setting$method, "BKY")) 20 / m else 1)
  few <- !is.function(setting$method) && m <= 300 && do.call(fuzzy_combinations, setting[1:5]) <= most
  tau <- if (few) do.call(fuzzy_enumerate, setting) else do.call(fuzzy_simulate, c(setting, n_draws = n_draws, seed = 1))
  list(tau = tau, simulated = !few)
}

adjusted_at <- function(setting, uniforms) {
  if (length(setting$p) == 0) return(matrix(0, nrow(uniforms), 0))
  do.call(fuzzy_adjusted, c(setting, list(uniforms = uniforms)))
}

call_fuzzy_test <- function(tests, alpha = 0.05, method = "BH", engine = "auto", target_se = 1e-3,
                            lambda_ = NULL, n_draws) {
  tests <- tests_of(tests)
  setting <- fuzzy_setting(tests, method, alpha, lambda_)
  found <- fuzzy_tau(setting, n_draws)
  fixed <- adjusted_at(setting, matrix(c(1, 0.5), 2, length(tests$p)))
  is_among <- function(...) !is.function(method) && setting$method %in% c(...)
  must_be_exact <- all(tests$p == tests$p_prev) || is_among("bonferroni", "sidak", "tarone", "none") ||
    option(engine, c("auto", "exact", "simulate")) == "exact"
  may_be_exact <- must_be_exact || !(is.function(method) || is_among("hommel", "storey", "BKY"))
  per_test <- list(tau = found$tau, p = tests$p, p_prev = tests$p_prev, reject_natural = fixed[1, ], reject_mid = fixed[2, ])
  c(lapply(per_test, in_place, tests$present),
    list(simulated = found$simulated, alpha = alpha, target_se = target_se, exact = c(must_be_exact, may_be_exact)))
}

call_fuzzy_adjust <- function(tests, method = "BH", n_draws = 1000, which = NULL, alpha = 0.05, lambda_ = NULL,
                              next_uniforms, first_uniforms, labels, levels, quantiles) {
  shape <- dim(tests$arguments[[1]])
  tests <- tests_of(tests)
  setting <- fuzzy_setting(tests, method, alpha, lambda_)
  m <- length(tests$p)
  fixed <- adjusted_at(setting, rbind(rep(0, m), rep(1, m), rep(0.5, m), seq_len(m) / (m + 1), deparse.level = 0))
  size <- length(tests$present)
  columns <- in_place(seq_len(m), tests$present, NA_integer_)[if (is.null(which)) seq_len(size) else picked(which, size, labels, shape)]
  batches <- list()
  while (!is.null(dim(uniforms <- next_uniforms(0)))) {
    batches <- c(batches, list(adjusted_at(setting, uniforms)[, columns, drop = FALSE]))
  }
  draws <- do.call(rbind, batches)
  if (nrow(draws) != round(n_draws)) stop("it was given ", nrow(draws), " draws, not ", n_draws)
  by_level <- function(f) do.call(rbind, lapply(unlist(levels), f))
  cdf <- by_level(function(level) colMeans(draws <= level))
  c(
    lapply(list(lower = 1, upper = 2, mid = 3, spread = 4), function(row) in_place(fixed[row, ], tests$present)),
    list(
      draws = draws, cdf = cdf, cdf_se = sqrt(cdf * (1 - cdf) / n_draws),
      on_a_level = by_level(function(level) colMeans(draws != level & abs(draws - level) < 1e-9 * level)),
      quantile = apply(draws, 2, quantile, unlist(quantiles), na.rm = TRUE),
      draws_distance = if (m) uniforms_distance(first_uniforms) else 0
    )
  )
}

call_fuzzy_bh_exact <- function(pvals, pprev, alpha = 0.05, n_draws) {
  size <- max(length(pvals), length(pprev))
  tests <- given_tests(rep_len(by_row(pvals), size), rep_len(by_row(pprev), size))
  found <- fuzzy_tau(fuzzy_setting(tests, "BH", alpha, NULL), n_draws)
  per_test <- c(list(tau = found$tau, pvals = tests$p, pprev = tests$p_prev), kl_piece_numbers(tests$p, tests$p_prev, alpha))
  c(lapply(per_test, function(values) in_place(as.numeric(values), tests$present)), list(simulated = found$simulated))
}

call_support_partition <- function(tests, alpha = 0.05) {
  tests <- tests_of(tests)
  parts <- kl_partition(tests$p, tests$p_prev, alpha)
  members <- lapply(seq_along(parts$lower), function(j) which(tests$present)[parts$first <= j & j <= parts$last])
  c(parts, list(width = parts$upper - parts$lower, tests = members))
}
