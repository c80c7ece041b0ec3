# Regression, a design like those of designs.R. Every resample is fitted anew.

# The intercept, the covariates and the blocks, as lm would code them.
nuisance_matrix <- function(n, covariates, blocks) {
  terms <- lapply(covariates, function(values) if (is.numeric(values)) standardised(values) else factor(values))
  if (length(unique(blocks)) > 1) terms <- c(terms, list(factor(blocks)))
  if (length(terms) == 0) return(matrix(1, n))
  model.matrix(~., data.frame(setNames(terms, paste0("term", seq_along(terms)))))
}

# A sample that z fits exactly, such as one alone in its block, would make HC2 0 / 0. It says
# nothing about x, so it is left out.
informative <- function(z, cluster) {
  if (!is.null(cluster)) return(rep(TRUE, nrow(z)))
  hat(z, intercept = FALSE) < 1 - 1e-10
}

# The real thing, for one outcome: x's coefficient and its standard error.
sandwich_fit <- function(y, x, z, cluster = NULL) {
  kept <- which(!is.na(y))
  kept <- kept[informative(z[kept, , drop = FALSE], cluster)]
  fit <- lm(y ~ 0 + z + x, list(y = y[kept], x = x[kept], z = z[kept, , drop = FALSE]))
  covariance <- if (is.null(cluster)) {
    sandwich::vcovHC(fit, type = "HC2")
  } else {
    sandwich::vcovCL(fit, cluster = cluster[kept], type = "HC1")
  }
  c(estimate = coef(fit)[["x"]], se = sqrt(covariance["x", "x"]))
}

# The same from its formula, for a column of `y` per outcome: the t of x's coefficient less `centre`.
# `total` is the sum of squares that rounding is judged against.
robust_t <- function(y, x, z, cluster, total, centre = 0) {
  kept <- informative(z, cluster)
  if (sum(kept) < 3 || (!is.null(cluster) && length(unique(cluster)) < 2)) return(NA)
  y <- y[kept, , drop = FALSE]
  fit <- qr(cbind(z, x)[kept, , drop = FALSE])
  n <- nrow(y)
  k <- fit$rank
  if (k >= n || fit$pivot[k] != ncol(z) + 1) return(NA)
  q <- qr.Q(fit)[, seq_len(k), drop = FALSE]
  # The row of (X'X)^-1 X' that gives x's coefficient.
  weights <- backsolve(qr.R(fit), t(q), k)[k, ]
  scores <- weights * qr.resid(fit, y)
  if (is.null(cluster)) {
    leverage <- rowSums(q^2)
    if (any(leverage > 1 - 1e-10)) return(NA)
    variance <- colSums(scores^2 / (1 - leverage))
  } else {
    g <- length(unique(cluster))
    variance <- colSums(rowsum(scores, cluster)^2) * g / (g - 1) * (n - 1) / (n - k)
  }
  (colSums(weights * y) - centre) / sqrt(or_missing(variance, total * sum(weights^2)))
}

# Its arrangements have a number for each cluster, in the order of their first samples, or else for
# each sample. Those of "permute" hold x standardised, which changes no t.
regression_design <- function(data, x, covariates = NULL, clusters = NULL, blocks = NULL, alternative, resampling = NULL) {
  how <- option(c(resampling, if (is.null(clusters)) "permute" else "signs")[1], c("permute", "signs", "bootstrap"))
  given <- if (is.numeric(x)) x else as.integer(factor(x)) - 1
  x <- standardised(given)
  z <- nuisance_matrix(ncol(data), covariates, blocks)
  cluster <- if (!is.null(clusters)) match(clusters, unique(clusters))
  unit <- if (is.null(cluster)) seq_along(x) else cluster
  first <- !duplicated(unit)
  for_each <- by_pattern(!is.na(data))
  y <- t(near_zero(data))

  # The fit without x, and x's coefficient in the fit with it.
  restricted <- y
  slope <- for_each(function(rows, present) {
    if (!any(present)) return(NA)
    own <- y[present, rows, drop = FALSE]
    restricted[present, rows] <<- qr.resid(qr(z[present, , drop = FALSE]), own)
    qr.coef(qr(cbind(z, x)[present, , drop = FALSE]), own)[ncol(z) + 1, ]
  })
  total <- colSums(restricted^2, na.rm = TRUE)
  total[total <= 1e-20 * row_squares(t(y))] <- NA

  t_of <- function(y, x, samples = seq_along(x), cluster_of = cluster, centre = 0 * total) for_each(function(rows, present) {
    own <- samples[present[samples]]
    if (length(own) == 0) return(NA)
    robust_t(y[own, rows, drop = FALSE], x[own], z[own, , drop = FALSE], cluster_of[present[samples]], total[rows], centre[rows])
  })
  resampling <- switch(how,
    permute = c(
      by_permuting_within(x[first], if (is.null(blocks)) rep(1, sum(first)) else match(blocks, unique(blocks))[first]),
      resampled = function(arrangement) t_of(y, arrangement[unit])
    ),
    signs = c(by_flipping(sum(first)), resampled = function(sign) t_of(restricted * sign[unit], x)),
    bootstrap = c(by_drawing(rep(1, sum(first))), resampled = function(times) {
      # A cluster that is drawn twice is two clusters.
      members <- split(seq_along(unit), unit)[rep(seq_along(times), times)]
      t_of(y, x, unlist(members), if (!is.null(cluster)) rep(seq_along(members), lengths(members)), slope)
    })
  )
  c(resampling, list(
    observed = function() t_of(y, x), y = given, lengths = sqrt(replace(total, is.na(total), 0)),
    coefficients = function(row) sandwich_fit(y[, row], given - given[1], z, cluster)
  ))
}
