call_hierarchical_fdr <- function(p, groups, alpha = 0.05) {
  p <- pmin(by_row(p), 1)
  present <- !is.na(p)
  labels <- unique(as.vector(groups)[!is.na(groups)])
  tested <- seq_along(labels) %in% match(groups[present], labels)
  group <- match(groups[present], labels[tested])
  found <- if (any(present)) hierarchical_adjust(p[present], group)
  list(
    p = p, alpha = alpha, adjusted = in_place(as.numeric(found$adjusted), present),
    group_adjusted = in_place(as.numeric(found$of_groups), tested),
    of_own_group = in_place(as.numeric(found$of_groups[group]), present)
  )
}

# R picks the subsets on which `of` is checked: more often the small p-values, as a user would.
# The curve is found for the lists of these `sizes`.
call_true_discoveries <- function(p, alpha = 0.05, simes = TRUE, n_subsets, sizes) {
  p <- pmin(by_row(p), 1)
  ordered <- sort(p)
  bound <- discovery_bound(ordered, alpha, simes)
  curve <- replace(NA * ordered, sizes, vapply(sizes, function(k) bound(ordered[1:k]), 0))
  subsets <- replicate(n_subsets, runif(length(p)) < runif(1) * (is.na(p) | p < 2 * runif(1)^3), simplify = FALSE)
  size <- findInterval(p, ordered)
  list(
    total = bound(ordered), curve = curve, p = p, size = size, true_discoveries = curve[size],
    subsets = subsets, of = vapply(subsets, function(chosen) bound(p[chosen & !is.na(p)]), 0)
  )
}

# `claimed` holds fdrkit's weights, and `inner_weights(c(k, lambda))` gives those that it found in
# the nested split of the tests outside fold k. R judges all the first, and the second for the fits
# in `judged`. From them it chooses each fold's lambda and adjusts the p-values.
call_ihw <- function(p, covariate, alpha = 0.05, nbins = NULL, folds = 5, lambdas = NULL, shuffles, claimed,
                     inner_weights, judged) {
  all_p <- pmin(by_row(p), 1)
  present <- !is.na(all_p)
  p <- all_p[present]
  m <- length(p)
  weights <- claimed[present]
  covariate <- as_labels(covariate)[present]
  ordered <- is.numeric(covariate)
  if (is.null(nbins)) nbins <- max(1, min(40, floor(m / 1500)))
  bins <- factor(if (ordered) ceiling(nbins * order(order(covariate, shuffles[1, ])) / m) else covariate)
  folds <- if (length(folds) == 1) shuffles[2, ] %% folds + 1 else as.integer(factor(as_labels(folds)[present]))
  G <- nlevels(bins)
  lambdas <- sort(unique(if (is.null(lambdas)) c(0, 1, G / 8, G / 4, G / 2, G, Inf) else lambdas))
  adjust <- function(p, weights) p.adjust(ifelse(p == 0, 0, pmin(1, p / weights)), "BH")

  verdicts <- c(violation = if (G > 1) 0 else max(0, abs(weights - 1)), shortfall = 0)
  judge <- function(p, bins, folds, weights, lambda, which) {
    rival <- tryCatch(IHW::weights(ihw_with(p, bins, folds, alpha, lambda, ordered)), error = function(e) NULL)
    for (own in lapply(which, `==`, folds)) {
      verdicts <<- pmax(verdicts, judged_weights(fold_problem(p, bins, own, alpha, ordered), weights[own], lambda, rival[own]))
    }
    rival
  }
  theirs <- rep(1, m)
  if (G > 1) {
    chosen <- vapply(seq_len(max(folds)), function(k) {
      rest <- folds != k
      inner <- shuffles[3, rest] %% 5 + 1
      found <- function(j) {
        w <- inner_weights(c(k, lambdas[j]))
        if (((k - 1) * length(lambdas) + j) %in% judged) judge(p[rest], bins[rest], inner, w, lambdas[j], unique(inner))
        sum(adjust(p[rest], w) <= alpha)
      }
      if (length(lambdas) == 1) lambdas else lambdas[which.max(sapply(seq_along(lambdas), found))]
    }, 0)
    for (lambda in unique(chosen)) {
      own <- chosen[folds] == lambda
      theirs[own] <- c(judge(p, bins, folds, weights, lambda, unique(folds[own])), rep(NA, m))[which(own)]
    }
  }
  per_test <- list(adjusted = adjust(p, weights), bins = as.numeric(bins), folds = as.numeric(folds))
  is_shuffle <- all(apply(shuffles, 1, function(order) all(sort(order) == seq_len(m) - 1)))
  distance <- if (!is_shuffle) Inf else if (m < 500) 0 else uniforms_distance(head(c(shuffles), 50000) / m)
  notes <- if (anyNA(theirs)) {
    "IHW stops on this input, so R solved the linear programme itself"
  } else if (m) {
    sprintf("IHW's own weights differ by at most %.1g", max(abs(theirs - weights)))
  }
  c(lapply(per_test, in_place, present), as.list(verdicts), list(p = all_p, alpha = alpha, draws_distance = distance, notes = notes))
}
