adjust_method <- function(method, more = NULL) {
  method <- option(method, c(p.adjust.methods, more), c("sidak", "holm-sidak", "BKY"))
  if (method == "fdr") "BH" else method
}

# With `chosen`, Hommel's adjustment is found at those positions only.
call_p_adjust <- function(p, method = "holm", n = NULL, axis = NULL, log_p = FALSE, weights = NULL, chosen = NULL) {
  method <- adjust_method(method)
  shape <- if (is.null(dim(p))) length(p) else dim(p)
  adjusted <- p <- array(pmin(p, if (log_p) 0 else 1), shape)
  # The entries of a family agree in every index but that of the axis.
  others <- if (is.null(axis)) NULL else seq_along(shape)[-(axis %% length(shape) + 1)]
  if (!is.null(weights) && length(weights) != length(p)) weights <- weights[slice.index(p, axis %% length(shape) + 1)]
  for (family in if (length(others)) split(seq_along(p), slice.index(p, others)) else list(seq_along(p))) {
    family <- family[!is.na(p[family])]
    size <- if (is.null(n)) length(family) else round(n)
    adjusted[family] <- if (!is.null(chosen)) {
      own <- which(family %in% by_row(array(seq_along(p), shape))[chosen])
      replace(NA * family, own, hommel_adjust(p[family], size, own))
    } else if (is.null(weights)) {
      (if (log_p) log_any_adjust else any_adjust)(p[family], method, size)
    } else {
      weighted_adjust(p[family], method, weights[family], log_p)
    }
  }
  list(adjusted = by_row(adjusted))
}

# What is not given is left to qvalue's own defaults.
call_pi0est <- function(p, lambda_ = NULL, pi0_method = NULL, smooth_df = NULL, smooth_log_pi0 = NULL) {
  p <- pmin(p[!is.na(p)], 1)
  lambda <- sort(if (is.null(lambda_)) eval(formals(qvalue::pi0est)$lambda) else lambda_)
  options <- Filter(length, list(
    p, lambda, smooth.df = smooth_df, smooth.log.pi0 = smooth_log_pi0,
    pi0.method = if (!is.null(pi0_method)) option(pi0_method, c("smoother", "bootstrap"))
  ))
  if (length(p) && !do.call(pi0_is_out_of_reach, options)) {
    estimate <- do.call(qvalue::pi0est, options)
    return(list(pi0 = estimate$pi0, lambda_ = lambda, pi0_lambda = estimate$pi0.lambda, pi0_smooth = estimate$pi0.smooth))
  }
  by_lambda <- sapply(lambda, function(l) sum(p >= l) / max(length(p), 1) / (1 - l))
  list(
    pi0 = 1, lambda_ = lambda, pi0_lambda = by_lambda,
    pi0_smooth = if (all(by_lambda > 0)) predict(smooth.spline(lambda, by_lambda, df = c(smooth_df, 3)[1]))$y,
    notes = "R cannot estimate pi0 from this list, so it took pi0 = 1"
  )
}

call_lfdr <- function(p, pi0 = NULL, transf = "probit", old_coords = FALSE, ...) {
  p <- pmin(by_row(p), 1)
  present <- !is.na(p)
  estimate <- if (is.null(pi0)) call_pi0est(p) else list(pi0 = pi0)
  if (sum(present) < 2) {
    return(list(lfdr = in_place(estimate$pi0, present), notes = "R has no lfdr for fewer than two p-values; ours is pi0"))
  }
  rates <- lfdr_on_grid(p[present], estimate$pi0, old_coords, transf = option(transf, c("probit", "logit")), ...)
  list(lfdr = in_place(rates, present), notes = c(estimate$notes, if (old_coords != (getRversion() < "4.4")) {
    paste("lfdr was run with the density grid of R", if (old_coords) "before 4.4" else "4.4 and later")
  }))
}

call_qvalue <- function(p, fdr_level = NULL, pfdr = FALSE, lfdr_out = TRUE, pi0 = NULL, lambda_ = NULL,
                        pi0_method = NULL, smooth_df = NULL, smooth_log_pi0 = NULL, ...) {
  p <- pmin(by_row(p), 1)
  present <- !is.na(p)
  result <- if (is.null(pi0)) call_pi0est(p, lambda_, pi0_method, smooth_df, smooth_log_pi0) else list(pi0 = pi0)
  q <- if (any(present)) qvalue::qvalue(p[present], pi0 = result$pi0, pfdr = pfdr, lfdr.out = FALSE)$qvalues
  if (pfdr && any(p[present] < 1e-7)) {
    result$notes <- c(result$notes, "R's pFDR loses its digits near p = 0, so it was worked out from the definition")
    q <- positive_qvalues(p[present], result$pi0)
  }
  local <- if (lfdr_out) call_lfdr(p, result$pi0, ...)
  result$notes <- c(result$notes, local$notes)
  c(result, list(qvalues = in_place(as.numeric(q), present), pvalues = p, lfdr = local$lfdr, fdr_level = fdr_level))
}

call_emp_pvals <- function(stat, stat0, pool = TRUE) {
  stat <- by_row(stat)
  present <- !is.na(stat)
  if (!pool) stat0 <- (if (nrow(stat0) == length(stat)) stat0 else t(stat0))[present, , drop = FALSE]
  p <- empirical_pvalues(stat[present], stat0, pool)
  list(p = in_place(replace(p, is.infinite(p), NA), present))
}
