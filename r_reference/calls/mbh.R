# b with correlations b_i b_j, the form (4.1), or NULL.
product_form <- function(corr) {
  diag(corr) <- 0
  b <- vapply(seq_len(nrow(corr)), function(i) {
    linked <- which(corr[i, ] > 0)
    if (length(linked) < 2) return(sqrt(sum(corr[i, ])))
    sqrt(prod(corr[i, linked[1:2]]) / corr[linked[1], linked[2]])
  }, 0)
  if (all(b < 1) && max(abs(outer(b, b) * (1 - diag(length(b))) - corr)) < 1e-9) round(b, 11)
}

call_mbh_constant <- function(m, alpha = 0.05, rho = NULL, corr = NULL, df = Inf, alternative = "greater",
                              engine = "auto", only_route = FALSE, n_draws = 0, null = NULL, labels = NULL) {
  if (!is.null(corr)) corr <- rows_like_columns(corr, labels$corr)
  # `null` holds draws from the user's function.
  if (!is.null(null)) {
    if (only_route) return(list(route = "simulate", m = m, kinds = rep(1, m), df = df))
    model <- mbh_drawn_model(null)
    found <- mbh_solved(model, model$all_below, 1:m, m == 1, alpha, n_draws, c("s", "r_prime"))
    return(c(found, list(engine = "simulate", simulated = TRUE, alpha = alpha)))
  }
  if (only_route && is.null(corr) && m > 25) return(list(route = "simulate", m = m, kinds = m, df = df))
  if (is.null(corr)) corr <- rho + (1 - rho) * diag(m)
  b <- product_form(corr)
  orthants <- (m <= 3 && (is.infinite(df) || df == round(df))) || (m == 4 && is.infinite(df))
  # Bolshev's recursion loses its digits past 25 tests.
  route <- if (orthants) "mvtnorm" else if (is.null(b) || m > 25) "simulate" else "factor"
  if (only_route) return(list(route = route, m = m, kinds = if (is.null(b)) rep(1, m) else as.vector(table(b)), df = df))

  engine <- option(engine, c("auto", "exact", "simulate", "bound"))
  if (engine == "auto") engine <- if (is.null(b)) "simulate" else "exact"
  errors_of <- c(if (engine == "simulate" || is.null(b) || m > 25) "s", if (engine == "simulate" || (m > 25 && engine != "bound")) "r_prime")
  found <- mbh_constants(corr, alpha, df, side_of(alternative) == "two.sided", route, b, engine == "bound", n_draws, errors_of)
  c(found, list(engine = engine, simulated = route == "simulate", alpha = alpha))
}

call_mbh <- function(p, alpha = 0.05, cap = 0.5, corr = NULL, null = NULL, only_route = FALSE, labels = NULL, ...) {
  p <- pmin(by_row(p), 1)
  present <- !is.na(p)
  tests <- function(table) by_name(table$columns, labels$p$index, length(p))[present]
  if (!is.null(null)) null <- if (any(present)) null[, tests(labels$null), drop = FALSE] else matrix(1)
  if (!is.null(corr)) {
    corr <- rows_like_columns(corr, labels$corr)
    corr <- if (any(present)) corr[tests(labels$corr), tests(labels$corr), drop = FALSE] else diag(1)
  }
  constant <- call_mbh_constant(max(1, sum(present)), alpha, corr = corr, null = null, only_route = only_route, ...)
  if (only_route) return(constant)
  decided <- mbh_decisions(p[present], alpha, constant$r_star, cap)
  c(constant, decided["critical_values"], lapply(decided[c("reject", "reject_bh")], in_place, present), list(pvalues = p))
}

call_mbh_dunnett <- function(samples, control, alternative = "greater", ...) {
  groups <- c(list(control), samples)
  fit <- dunnett_statistics(unlist(groups), rep(seq_along(groups), lengths(groups)), side_of(alternative))
  c(call_mbh(fit$pvalues, corr = fit$corr, df = fit$df, alternative = alternative, ...), fit["statistic"])
}
