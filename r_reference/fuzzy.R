# Fuzzy procedures from their definition (Habiger 2015, Definition 2): the chance of rejection
# when each p-value is uniform on (p_prev, p].

# Tarone (1990): the least k for which at most k tests can reach alpha / k.
tarone_k <- function(p_min, alpha) {
  first_where(function(k) sum(p_min <= alpha / k * (1 + 1e-12)) <= k, 1, length(p_min))
}

# A function from p-values to adjusted p-values.
fuzzy_procedure <- function(method, alpha, lambda = NULL, p_min = NULL) {
  if (is.function(method)) return(method)
  switch(method,
    # Section 4.1's estimate, made monotone as in the qvalue package, with which the paper computes it.
    storey = function(p) {
      m0 <- (sum(p > lambda) + 1) / (1 - lambda)
      ascending <- order(p)
      fdr <- m0 * p / rank(p, ties.method = "max")
      p[ascending] <- pmin(1, rev(cummin(rev(fdr[ascending]))))
      p
    },
    tarone = {
      k <- tarone_k(p_min, alpha)
      function(p) ifelse(p_min <= alpha / k * (1 + 1e-12), pmin(1, k * p), 1)
    },
    function(p) any_adjust(p, method)
  )
}

# Every value at which the procedure's decisions can change.
fuzzy_cuts <- function(method, m, alpha, lambda) {
  k <- seq_len(m)
  sort(unique(switch(method,
    BH = k * alpha / m,
    BY = k * alpha / m / sum(1 / k),
    hommel = c(alpha * outer(k, k, "/")[upper.tri(diag(m), diag = TRUE)]),
    storey = c(lambda, alpha * (1 - lambda) * outer(k, 1:(m + 1), "/")),
    BKY = c(alpha / (1 + alpha) * outer(k, k, "/")),
    sidak = ,
    `holm-sidak` = 1 - (1 - alpha)^(1 / k),
    alpha / k
  )))
}

# For each test, one point inside each slot that the cuts make of its interval, and its chance.
fuzzy_slots <- function(p, p_prev, cuts) {
  lapply(seq_along(p), function(i) {
    if (p[i] == p_prev[i]) return(list(point = p[i], chance = 1))
    ends <- c(p_prev[i], cuts[cuts > p_prev[i] & cuts < p[i]], p[i])
    list(point = ends[-1] - diff(ends) / 2, chance = diff(ends) / (p[i] - p_prev[i]))
  })
}

fuzzy_combinations <- function(p, p_prev, method, alpha, lambda = NULL) {
  slots <- fuzzy_slots(p, p_prev, fuzzy_cuts(method, length(p), alpha, lambda))
  prod(sapply(slots, function(slot) length(slot$point)))
}

# Run the procedure on every combination of slots.
fuzzy_enumerate <- function(p, p_prev, method, alpha, lambda = NULL, p_min = NULL) {
  adjust <- fuzzy_procedure(method, alpha, lambda, p_min)
  slots <- fuzzy_slots(p, p_prev, fuzzy_cuts(method, length(p), alpha, lambda))
  every <- function(part) as.matrix(expand.grid(lapply(slots, `[[`, part)))
  points <- every("point")
  chances <- every("chance")
  tau <- numeric(length(p))
  for (row in seq_len(nrow(points))) {
    tau <- tau + prod(chances[row, ]) * (adjust(unname(points[row, ])) <= alpha)
  }
  tau
}

# Adjusted randomised p-values, a row for each row of uniforms.
fuzzy_adjusted <- function(p, p_prev, uniforms, method, alpha, lambda = NULL, p_min = NULL) {
  adjust <- fuzzy_procedure(method, alpha, lambda, p_min)
  rows <- lapply(seq_len(nrow(uniforms)), function(b) {
    u <- uniforms[b, ]
    adjust(ifelse(u == 1, p, p_prev + u * (p - p_prev)))
  })
  do.call(rbind, rows)
}

# Habiger's Monte Carlo algorithm, for families too large to enumerate.
fuzzy_simulate <- function(p, p_prev, n_draws, seed, method, alpha, lambda = NULL, p_min = NULL) {
  set.seed(seed)
  adjust <- fuzzy_procedure(method, alpha, lambda, p_min)
  rejections <- numeric(length(p))
  for (b in seq_len(n_draws)) {
    rejections <- rejections + (adjust(p_prev + runif(length(p)) * (p - p_prev)) <= alpha)
  }
  rejections / n_draws
}
