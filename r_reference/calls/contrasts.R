# The fields of a result, from those of the comparisons that are `present`.
comparisons <- function(found, present, alternative, alpha) {
  margin <- found$critical$value * found$se
  open <- ifelse(is.na(margin), NA_real_, Inf)
  found$low <- if (alternative == "less") -open else found$estimate - margin
  found$high <- if (alternative == "greater") open else found$estimate + margin
  fields <- c("estimate", "se", "statistic", "p", "adjusted", "low", "high")
  c(
    lapply(setNames(fields, fields), function(name) in_place(as.numeric(found[[name]]), present)),
    list(alpha = alpha, error = max(0, found$error), critical_per_error = max(0, found$critical$per_error))
  )
}

call_max_t <- function(estimates, cov, df = Inf, contrasts = NULL, alternative = "two.sided", alpha = 0.05,
                       method = "single-step", labels = NULL, points) {
  side <- side_of(alternative)
  k <- length(estimates)
  names <- if (is.null(labels$estimates)) labels$cov$columns else labels$estimates$index
  order <- by_name(labels$cov$columns, names, k)
  cov <- rows_like_columns(cov, labels$cov)[order, order, drop = FALSE]
  weighted <- if (is.null(dim(contrasts))) labels$contrasts$index else labels$contrasts$columns
  contrasts <- if (is.null(contrasts)) diag(k) else matrix(contrasts, ncol = k)[, by_name(weighted, names, k), drop = FALSE]
  known <- !is.na(estimates)
  present <- rowSums(contrasts[, !known, drop = FALSE] != 0) == 0
  found <- if (any(present)) {
    by_multcomp(
      estimates[known], cov[known, known, drop = FALSE], df, unname(contrasts[present, known, drop = FALSE]), side, alpha,
      option(method, c("single-step", "step-down")) == "step-down", points
    )
  }
  found$statistic <- as.numeric(found$estimate / found$se)
  found$p <- t_pvalue(found$statistic, df, side)
  comparisons(found, present, side, alpha)
}

call_pairwise_test <- function(values, groups, control = NULL, test = "t", method = "holm", blocks = NULL,
                               alternative = "two.sided", alpha = 0.05, exact = NULL, labels = NULL, epsilon, points) {
  side <- side_of(alternative)
  two_sided <- side == "two.sided"
  test <- option(test, c("t", "welch", "wilcox"))
  joint <- c("tukey", "dunnett")[pmatch(tolower(method), c("tukey", "dunnett"))]
  paired <- !is.null(blocks)
  rows <- if (is.null(labels$values)) names(groups) else labels$values$index
  matched <- function(x) unname(as_labels(x)[by_name(names(x), rows, length(values))])
  data <- na.omit(data.frame(y = as.vector(values), group = matched(groups), block = if (paired) matched(blocks) else 1))
  data <- transform(data, group = factor(group), block = factor(block))

  k <- nlevels(data$group)
  pairs <- which(lower.tri(diag(k)), arr.ind = TRUE)
  if (!is.null(control)) {
    control <- as_labels(control)
    at <- which(tolower(levels(data$group)) == tolower(control))
    if (length(at) != 1) at <- if (is.numeric(control)) match(control, as.numeric(levels(data$group))) else match(control, levels(data$group))
    pairs <- cbind(setdiff(1:k, at), at)
  }

  if (!is.na(joint) || (test == "t" && !paired)) {
    fit <- lm(if (paired) y ~ 0 + group + block else y ~ 0 + group, data)
    contrasts <- diag(k)[pairs[, 1], , drop = FALSE] - diag(k)[pairs[, 2], , drop = FALSE]
    cov <- vcov(fit)[1:k, 1:k]
    df <- fit$df.residual
    found <- list(estimate = drop(contrasts %*% coef(fit)[1:k]), se = sqrt(rowSums(contrasts %*% cov * contrasts)))
    found$statistic <- found$estimate / found$se
    found$p <- t_pvalue(found$statistic, df, side)
    present <- rep(TRUE, nrow(pairs))
  } else {
    samples <- split(data, data$group)
    each <- apply(pairs, 1, function(pair) {
      both <- if (paired) merge(samples[[pair[1]]], samples[[pair[2]]], by = "block") else list(y.x = samples[[pair[1]]]$y, y.y = samples[[pair[2]]]$y)
      if (test == "wilcox") pair_by_wilcox(both$y.x, both$y.y, paired, side, exact, epsilon) else pair_by_t(both$y.x, both$y.y, paired, side)
    })
    present <- !is.na(each[4, ])
    found <- lapply(c(estimate = 1, se = 2, statistic = 3, p = 4), function(row) each[row, present])
    df <- each[5, present]
  }

  m <- sum(present)
  if (is.na(joint)) {
    found$adjusted <- if (m) call_p_adjust(found$p, method)$adjusted
    single <- c("bonferroni", "sidak")[pmatch(tolower(method), c("bonferroni", "sidak"))]
    each_level <- if (is.na(single)) NA else if (single == "sidak") -expm1(log1p(-alpha) / m) else alpha / m
    found$critical <- list(value = qt(each_level / (1 + two_sided), df, lower.tail = FALSE))
  } else if (paired && any(table(data$group, data$block) == 0)) {
    found <- modifyList(found, by_multcomp(unname(coef(fit)[1:k]), unname(cov), df, contrasts, side, alpha, FALSE, points))
  } else {
    sizes <- as.vector(table(data$group))
    tail <- if (joint == "tukey") tukey_tail(k, df) else dunnett_tail(sizes[pairs[, 1]], sizes[at], df, two_sided)
    found$adjusted <- sapply(switch(side, greater = found$statistic, less = -found$statistic, abs(found$statistic)), tail)
    found$critical <- critical_t(tail, alpha, m, df, two_sided, 1e-9)
  }
  c(comparisons(found, present, side, alpha), list(integrated = !is.na(joint)))
}
