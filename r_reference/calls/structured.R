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
call_true_discoveries <- function(p, alpha = 0.05, simes = TRUE, n_subsets) {
  p <- pmin(by_row(p), 1)
  ordered <- sort(p)
  bound <- discovery_bound(ordered, alpha, simes)
  curve <- vapply(seq_along(ordered), function(k) bound(ordered[1:k]), 0)
  subsets <- replicate(n_subsets, runif(length(p)) < runif(1) * (is.na(p) | p < 2 * runif(1)^3), simplify = FALSE)
  size <- findInterval(p, ordered)
  list(
    total = bound(ordered), curve = curve, p = p, size = size, true_discoveries = curve[size],
    subsets = subsets, of = vapply(subsets, function(chosen) bound(p[chosen & !is.na(p)]), 0)
  )
}

# Bioconductor's IHW, on given bins and folds with one lambda.
ihw_with <- function(p, bins, folds, alpha, lambda, ordered) {
  IHW::ihw(p, bins, alpha, covariate_type = if (ordered) "ordinal" else "nominal", folds = as.integer(folds),
           nfolds = max(folds), lambdas = lambda)
}

# IHW draws its nested split itself, so that step is repeated here on the shared `shuffles`.
call_ihw <- function(p, covariate, alpha = 0.05, nbins = NULL, folds = 5, lambdas = NULL, shuffles) {
  all_p <- pmin(by_row(p), 1)
  present <- !is.na(all_p)
  p <- all_p[present]
  m <- length(p)
  covariate <- as_labels(covariate)[present]
  ordered <- is.numeric(covariate)
  if (is.null(nbins)) nbins <- max(1, min(40, floor(m / 1500)))
  bins <- factor(if (ordered) ceiling(nbins * order(order(covariate, shuffles[1, ])) / m) else covariate)
  folds <- if (length(folds) == 1) shuffles[2, ] %% folds + 1 else as.integer(factor(as_labels(folds)[present]))
  G <- nlevels(bins)
  lambdas <- sort(unique(if (is.null(lambdas)) c(0, 1, G / 8, G / 4, G / 2, G, Inf) else lambdas))

  weights <- rep(1, m)
  if (G > 1) {
    chosen <- vapply(seq_len(max(folds)), function(k) {
      rest <- folds != k
      found <- function(lambda) IHW::rejections(ihw_with(p[rest], bins[rest], shuffles[3, rest] %% 5 + 1, alpha, lambda, ordered))
      if (length(lambdas) == 1) lambdas else lambdas[which.max(sapply(lambdas, found))]
    }, 0)
    for (lambda in unique(chosen)) {
      own <- chosen[folds] == lambda
      weights[own] <- IHW::weights(ihw_with(p, bins, folds, alpha, lambda, ordered))[own]
    }
  }
  adjusted <- p.adjust(ifelse(p == 0, 0, pmin(1, p / weights)), "BH")
  per_test <- list(adjusted = adjusted, weights = weights, bins = as.numeric(bins), folds = as.numeric(folds))
  is_shuffle <- all(apply(shuffles, 1, function(order) all(sort(order) == seq_len(m) - 1)))
  distance <- if (!is_shuffle) Inf else if (m < 500) 0 else uniforms_distance(head(c(shuffles), 50000) / m)
  c(lapply(per_test, in_place, present), list(p = all_p, alpha = alpha, draws_distance = distance))
}
