# Max-t, Tukey's and Dunnett's tests. A `tail` is the function P(the largest statistic >= t).

tight_integral <- function(f, low, high) integrate(f, low, high, rel.tol = 1e-9, abs.tol = 1e-12, subdivisions = 1000)$value

# From the tail for normal statistics, by averaging over the estimated standard deviation.
studentised <- function(normal_tail, df) {
  cuts <- sqrt(qchisq(c(1e-13, 1e-6, 1e-3, 0.1, 0.9, 1 - 1e-13), df) / df)
  function(t) {
    f <- function(s) sapply(t * s, normal_tail) * dchisq(df * s^2, df) * 2 * df * s
    sum(mapply(tight_integral, list(f), head(cuts, -1), cuts[-1]))
  }
}

# ptukey itself takes no df below 2, and treats one above 25,000 as infinite.
tukey_tail <- function(groups, df) studentised(function(t) ptukey(sqrt(2) * t, groups, Inf, lower.tail = FALSE), df)

# Dunnett (1955): given the control's mean z, the comparisons are independent.
dunnett_tail <- function(sizes, control_size, df, two_sided) {
  studentised(function(t) {
    inside <- function(n, z) {
      margin <- t * sqrt(1 / n + 1 / control_size)
      control <- z / sqrt(control_size)
      pnorm(control + margin, sd = 1 / sqrt(n)) - two_sided * pnorm(control - margin, sd = 1 / sqrt(n))
    }
    tight_integral(function(z) (1 - Reduce(`*`, lapply(sizes, inside, z))) * dnorm(z), -9, 9)
  }, df)
}

# The t whose tail is alpha, and how far it moves for each unit of error in the tail.
critical_t <- function(tail, alpha, m, df, two_sided, tol) {
  ends <- qt(alpha / (1 + two_sided) / c(1, m), df, lower.tail = FALSE) + c(-1e-3, 1e-3)
  value <- uniroot(function(t) tail(t) - alpha, ends, tol = tol, extendInt = "downX")$root
  list(value = value, per_error = pt(-value, df) / dt(value, df) / alpha)
}

# multcomp's adjusted p-values and a critical value, with the error that its simulation reports.
by_multcomp <- function(estimates, cov, df, contrasts, alternative, alpha, step_down, points) {
  if (df != round(df)) stop("multcomp takes only whole degrees of freedom")
  whole_df <- if (is.infinite(df)) 0 else df
  model <- multcomp::parm(setNames(estimates, seq_along(estimates)), (cov + t(cov)) / 2, whole_df)
  fit <- multcomp::glht(model, contrasts, alternative = alternative)
  algorithm <- mvtnorm::GenzBretz(maxpts = points, abseps = 1e-4)
  test <- summary(fit, test = multcomp::adjusted(if (step_down) "free" else "single-step", algorithm = algorithm))$test

  m <- nrow(contrasts)
  # With nearly singular correlations mvtnorm misses thin regions, and can be 7e-4 out while it
  # reports 2e-5. Then it is held only to the accuracy that it aims at by default, 1e-3 either way.
  spreads <- eigen(cov2cor(vcov(fit)), symmetric = TRUE)$values
  error <- max(if (any(spreads > 1e-9 & spreads < 0.05)) 5e-4 else 1e-4, attr(test$pvalues, "error"))
  tail <- function(t) {
    set.seed(1)
    lower <- if (alternative == "two.sided") -t else -Inf
    inside <- mvtnorm::pmvt(rep(lower, m), rep(t, m), df = whole_df, sigma = cov2cor(vcov(fit)), algorithm = algorithm)
    error <<- max(error, attr(inside, "error"), na.rm = TRUE)
    1 - inside[1]
  }
  critical <- critical_t(tail, alpha, m, df, alternative == "two.sided", 1e-4)
  if (step_down) critical$value <- NA
  list(
    estimate = unname(test$coefficients), se = unname(test$sigma), adjusted = as.vector(test$pvalues),
    critical = critical, error = error
  )
}

t_pvalue <- function(t, df, alternative) {
  switch(alternative, greater = pt(-t, df), less = pt(t, df), two.sided = 2 * pt(-abs(t), df))
}

# One pair by t.test or wilcox.test, as c(estimate, se, statistic, p, df); missing if R refuses it.
pair_by_t <- function(x, y, paired, alternative) {
  tryCatch(with(t.test(x, y, alternative = alternative, paired = paired), {
    unname(c(if (paired) estimate else estimate[1] - estimate[2], stderr, statistic, p.value, parameter))
  }), error = function(e) rep(NA_real_, 5))
}

pair_by_wilcox <- function(x, y, paired, alternative, exact, epsilon) {
  if (!length(x)) return(rep(NA_real_, 5))
  if (paired) {
    gaps <- as_typed(x - y, abs(c(x, y)), epsilon)
    averages <- outer(x - y, x - y, "+") / 2
    shift <- median(averages[upper.tri(averages, diag = TRUE)])
    statistic <- sum(rank(abs(gaps[gaps != 0]))[gaps[gaps != 0] > 0])
    size <- sum(gaps != 0)
  } else {
    shift <- median(outer(x, y, "-"))
    statistic <- wilcox.test(signif(x, 14), signif(y, 14), exact = FALSE)$statistic
    size <- max(length(x), length(y))
  }
  p <- wilcox_row(x, y, alternative, paired, "wilcox", if (is.null(exact)) size < 50 else exact, epsilon)$p
  unname(c(shift, NA, statistic, p, NA))
}
