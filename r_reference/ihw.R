# Independent hypothesis weighting (Ignatiadis, Klaus, Zaugg & Huber 2016). A fold's weights solve a
# linear programme, whose solution need not be unique, and which IHW does not always solve exactly.
# So weights are judged: they must meet the constraints, and be as good as R's own.

# Bioconductor's IHW, on given bins and folds with one lambda.
ihw_with <- function(p, bins, folds, alpha, lambda, ordered) {
  IHW::ihw(p, bins, alpha, covariate_type = if (ordered) "ordinal" else "nominal", folds = as.integer(folds),
           nfolds = max(folds), lambdas = lambda)
}

# The corners of the least concave majorant of the p-values' distribution function.
majorant <- function(p) {
  if (!length(p)) return(list(x = 0:1, y = 0:1))
  p[p < 1e-20] <- 0
  x <- sort(unique(c(0, p, 1)))
  with(fdrtool::gcmlcm(x, ecdf(p)(x), "lcm"), list(x = x.knots, y = y.knots))
}

# For the tests in `own`: how many are in each bin, and that bin's majorant from the other tests.
fold_problem <- function(p, bins, own, alpha, ordered) {
  seen <- table(bins[own]) > 0
  list(
    counts = as.vector(table(bins[own]))[seen], majorants = lapply(split(p[!own], bins[!own])[seen], majorant),
    bin = as.integer(droplevels(bins[own])), alpha = alpha, ordered = ordered
  )
}

weight_penalty <- function(problem, w) sum(abs(if (problem$ordered) diff(w) else w - 1))

# The objective: the estimated discoveries of the largest thresholds, in proportion to the weights,
# whose estimated FDR is at most alpha.
estimated_discoveries <- function(problem, w) {
  found <- function(scale) {
    sum(problem$counts * mapply(function(f, t) approx(f$x, f$y, t, rule = 2, ties = "ordered")$y, problem$majorants, scale * w))
  }
  excess <- function(log_scale) sum(problem$counts * w) * exp(log_scale) / max(problem$alpha * found(exp(log_scale)), 1e-300) - 1
  found(if (excess(-60) >= 0) 0 else exp(uniroot(excess, c(-60, 1), tol = 1e-12)$root))
}

# The linear programme itself, for where IHW stops, as it does on a bin with no tests to learn from.
# The unknowns are the share taken of each majorant's segments, and the terms of the penalty.
best_weights <- function(problem, lambda) {
  with(problem, {
    G <- length(counts)
    if (G == 1) return(1)
    of_segments <- function(f) unlist(lapply(majorants, f))
    in_bin <- outer(1:G, rep(1:G, of_segments(function(f) length(f$x) - 1)), "==")
    threshold <- sweep(in_bin, 2, of_segments(function(f) diff(f$x)), "*")
    gain <- drop(counts %*% in_bin) * of_segments(function(f) diff(f$y))
    total <- drop(counts %*% threshold)
    terms <- sum(counts) * (if (ordered) diff(diag(G)) else sweep(diag(G), 2, counts / sum(counts))) %*% threshold
    none <- rep(0, nrow(terms))
    rows <- rbind(
      c(total - alpha * gain, none), if (is.finite(lambda)) c(-lambda * total, none + 1),
      cbind(terms, -diag(nrow(terms))), cbind(-terms, -diag(nrow(terms)))
    )
    most <- c(alpha * sum(counts * of_segments(function(f) f$y[1])), rep(0, nrow(rows) - 1))
    shares <- lpsymphony::lpsymphony_solve_LP(
      c(gain, none), rows, rep("<=", nrow(rows)), most, max = TRUE,
      bounds = list(upper = list(ind = seq_along(gain), val = rep(1, length(gain))))
    )$solution[seq_along(gain)]
    if (sum(total * shares) > 0) drop(threshold %*% shares) * sum(counts) / sum(total * shares) else rep(1, G)
  })
}

# Of `weights`, one for each test of a fold: how far they miss the constraints, and the share by
# which their objective falls short of that of the `rival` weights, or else of best_weights.
judged_weights <- function(problem, weights, lambda, rival = NULL) {
  by_bin <- function(weights) as.vector(tapply(weights, problem$bin, mean))
  w <- by_bin(weights)
  violation <- max(-w, abs(weights - w[problem$bin]), abs(mean(weights) - 1), weight_penalty(problem, w) - lambda)
  rival <- if (is.null(rival) || anyNA(rival)) best_weights(problem, lambda) else by_bin(rival)
  # A solver may overstep the limit a little, which must not count in its favour.
  rival <- 1 + (pmax(rival, 0) - 1) * min(1, lambda / weight_penalty(problem, rival), na.rm = TRUE)
  best <- estimated_discoveries(problem, rival)
  c(violation = violation, shortfall = if (best > 0) max(0, 1 - estimated_discoveries(problem, w) / best) else 0)
}
