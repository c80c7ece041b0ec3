# Kwong, Holland & Cheung (2002). A model has two functions: accept(q), the chance that every
# P(k) > q[k]; and all_below(subset, t), the chance that these tests' p-values are all <= t.

mbh_cutoff <- function(p, df, two_sided) qt(if (two_sided) p / 2 else p, df, lower.tail = FALSE)

mbh_solve <- function(f, alpha) uniroot(f, c(alpha, 1 - 1e-9), tol = 1e-9)$root / alpha

# Equation (3.2).
# `off(chance)` moves a probability by its error, to show how far that moves the answer.
mbh_s <- function(model, m, alpha, off = identity) {
  excess <- function(t) off(1 - model$accept(c(seq_len(m - 1) * alpha / m, t))) - alpha
  if (excess(alpha) > -1e-11) 1 else mbh_solve(excess, alpha)
}

# Equation (4.3), solved for each subset. Subsets with the same `kinds` of tests are alike.
mbh_r_prime <- function(all_below, kinds, alpha, off = identity) {
  m <- length(kinds)
  members <- split(seq_len(m), kinds)
  choices <- as.matrix(expand.grid(lapply(members, function(tests) 0:length(tests))))
  r_prime <- Inf
  for (row in order(rowSums(choices), decreasing = TRUE)) {
    subset <- unlist(mapply(head, members, choices[row, ], SIMPLIFY = FALSE))
    m0 <- length(subset)
    if (m0 < 2 || m0 == m) next
    excess <- function(t) (1 - alpha / t) * off(all_below(subset, t)) - alpha * (m - m0) / m0
    if (excess(min(1 - 1e-9, r_prime * alpha)) > 0) r_prime <- mbh_solve(excess, alpha)
  }
  r_prime
}

# Any correlation matrix, for a few tests: sums of mvtnorm's orthant probabilities.
mbh_mvtnorm_model <- function(corr, df, two_sided) {
  orthant <- function(upper, corr) {
    if (any(upper == -Inf)) return(0)
    algorithm <- if (length(upper) <= 3) mvtnorm::TVPACK(1e-13) else mvtnorm::Miwa(1024)
    if (is.infinite(df)) {
      mvtnorm::pmvnorm(upper = upper, corr = corr, algorithm = algorithm)[1]
    } else {
      mvtnorm::pmvt(upper = upper, corr = corr, df = df, algorithm = algorithm)[1]
    }
  }
  # P(every P_i > t[i]) for the tests in `subset`.
  all_above <- function(subset, t) {
    if (length(subset) < 2) return(prod(1 - t))
    cutoffs <- mbh_cutoff(t, df, two_sided)
    signs <- as.matrix(expand.grid(rep(list(if (two_sided) c(1, -1) else 1), length(subset))))
    sum(apply(signs, 1, function(sign) prod(sign) * orthant(sign * cutoffs, corr[subset, subset])))
  }
  m <- nrow(corr)
  # Test i exceeds just level[i] of the critical values. Differencing the indicator of acceptance
  # along each test turns the sum over such patterns into a sum over orthants.
  level <- as.matrix(expand.grid(rep(list(1:m), m)))
  weight <- apply(level, 1, function(cell) all(sort(cell) >= 1:m)) * 1
  for (i in 1:m) weight <- weight - (level[, i] > 1) * c(rep(0, m^(i - 1)), head(weight, -m^(i - 1)))
  list(
    accept = function(q) sum(sapply(which(weight != 0), function(w) weight[w] * all_above(1:m, q[level[w, ]]))),
    all_below = function(subset, t) {
      sum(apply(expand.grid(rep(list(c(FALSE, TRUE)), length(subset))), 1, function(chosen) {
        (-1)^sum(chosen) * all_above(subset[chosen], rep(t, sum(chosen)))
      }))
    }
  )
}

# Gauss and Legendre's rule of 12 points on each of some equal panels (Golub & Welsch 1969).
legendre_rule <- function(low, high, panels) {
  jacobi <- matrix(0, 12, 12)
  jacobi[cbind(2:12, 1:11)] <- 1:11 / sqrt(4 * (1:11)^2 - 1)
  rule <- eigen(jacobi, symmetric = TRUE)
  width <- (high - low) / panels
  list(x = low + width * c(outer((rule$values + 1) / 2, 1:panels - 1, "+")), weight = width * rep(rule$vectors[1, ]^2, panels))
}

# Nodes for a normal z and an independent scale, the root of chi-squared over df. In each direction
# the panels are narrowed until that no longer changes the means of the columns of `probe`.
factor_nodes <- function(df, probe) {
  nodes <- function(panels) {
    z <- legendre_rule(-7, 7, panels[1])
    scale <- list(x = 1, weight = 1)
    if (is.finite(df)) {
      ends <- log(c(qchisq(1e-12, df), qchisq(1e-12, df, lower.tail = FALSE)) / df) / 2
      scale <- with(legendre_rule(ends[1], ends[2], panels[2]), {
        list(x = exp(x), weight = weight * dchisq(df * exp(2 * x), df) * 2 * df * exp(2 * x))
      })
    }
    c(expand.grid(z = z$x, scale = scale$x), list(weight = c(outer(z$weight * dnorm(z$x), scale$weight))))
  }
  means <- function(panels) with(nodes(panels), weight %*% probe(z, scale))
  panels <- c(3, 2)
  for (direction in list(c(1.3, 1), c(1, 1.3), c(1.3, 1))) {
    while (max(abs(means(panels) - means(ceiling(panels * direction^2)))) > 1e-10) panels <- ceiling(panels * direction)
  }
  nodes(panels)
}

# Correlations b_i b_j. Given the common factor and the scale, the tests are independent and
# Bolshev's recursion applies.
mbh_factor_model <- function(b, df, two_sided, alpha) {
  m <- length(b)
  kinds <- unique(b)
  count <- tabulate(match(b, kinds))
  # A column for each kind of test: the chance that its p-value is at most t.
  below <- function(t, z, scale) {
    cutoff <- mbh_cutoff(t, df, two_sided) * scale
    vapply(kinds, function(b) pnorm((b * z - cutoff) / sqrt(1 - b^2)) + two_sided * pnorm((-b * z - cutoff) / sqrt(1 - b^2)), z)
  }
  logs <- function(chance) log(pmax(chance, 1e-300))
  nodes <- factor_nodes(df, function(z, scale) {
    chances <- lapply(c(alpha / m, alpha, (1 + alpha) / 2), below, z, scale)
    vapply(c(chances, lapply(chances, function(chance) 1 - chance)), function(chance) drop(exp(logs(chance) %*% count)), z)
  })
  log_below <- function(t) logs(below(t, nodes$z, nodes$scale))

  # A state counts the tests of each kind. For each: the states inside it, and the ways to choose them.
  states <- as.matrix(expand.grid(lapply(count, function(n) 0:n)))
  inside <- lapply(seq_len(nrow(states)), function(a) {
    parts <- setdiff(which(colSums(t(states) > states[a, ]) == 0), a)
    rest <- states[a, ] - t(states[parts, , drop = FALSE])
    list(parts = parts, rest = rest, ways = apply(choose(0 * rest + states[a, ], rest), 2, prod))
  })
  accept <- function(q) {
    log_chance <- lapply(q, log_below)
    accepted <- matrix(1, length(nodes$z), nrow(states))
    for (a in 2:nrow(states)) {
      # Take away the chance that just the tests of a part are accepted, and the rest rejected.
      rejected <- with(inside[[a]], lapply(split(seq_along(parts), rowSums(states)[parts]), function(j) {
        all_rejected <- exp(log_chance[[m - sum(states[parts[j[1]], ])]] %*% rest[, j, drop = FALSE])
        (accepted[, parts[j], drop = FALSE] * all_rejected) %*% ways[j]
      }))
      accepted[, a] <- 1 - Reduce(`+`, rejected)
    }
    1 - sum(nodes$weight * (1 - accepted[, nrow(states)]))
  }
  list(
    accept = accept,
    all_below = function(subset, t) sum(nodes$weight * exp(log_below(t) %*% tabulate(match(b[subset], kinds), length(kinds))))
  )
}

# Any correlation matrix, by plain simulation.
mbh_simulated_model <- function(corr, df, two_sided, n_draws, seed) {
  set.seed(seed)
  t <- mvtnorm::rmvt(n_draws, corr, df = if (is.infinite(df)) 0 else df)
  mbh_drawn_model(if (two_sided) 2 * pt(-abs(t), df) else pt(-t, df))
}

# Any joint distribution, from null p-values with a row per draw.
mbh_drawn_model <- function(p) {
  ordered <- matrix(p[order(row(p), p)], nrow = ncol(p))
  list(
    accept = function(q) mean(colSums(ordered <= q) == 0),
    all_below = function(subset, t) mean(rowSums(p[, subset] > t) == 0)
  )
}

# Kwerel's bound on all_below, with the factor 2 that the paper omits.
mbh_kwerel <- function(corr, df, two_sided) {
  pairs <- lapply(unique(corr[upper.tri(corr)]), function(rho) {
    list(rho = rho, model = mbh_mvtnorm_model(matrix(c(1, rho, rho, 1), 2), df, two_sided))
  })
  function(subset, t) {
    within <- corr[subset, subset][upper.tri(diag(length(subset)))]
    s1 <- length(subset) * (1 - t)
    s2 <- sum(sapply(pairs, function(pair) {
      if (any(within == pair$rho)) sum(within == pair$rho) * pair$model$accept(c(t, t)) else 0
    }))
    k <- floor(1 + 2 * s2 / s1)
    1 - 2 * (s1 - s2 / k) / (k + 1)
  }
}

# `route` is "mvtnorm", "factor" (which needs the loadings b) or "simulate".
mbh_constants <- function(corr, alpha, df, two_sided, route, b, bound, n_draws, errors_of) {
  m <- nrow(corr)
  if (m == 1) return(list(s = 1, r_prime = Inf, r_star = 1, s_se = 0, r_prime_se = 0, se = 0))
  model <- switch(route,
    mvtnorm = mbh_mvtnorm_model(corr, df, two_sided),
    factor = mbh_factor_model(b, df, two_sided, alpha),
    simulate = mbh_simulated_model(corr, df, two_sided, n_draws, seed = 1)
  )
  independent <- is.infinite(df) && all(corr == diag(m))
  all_below <- if (bound) mbh_kwerel(corr, df, two_sided) else model$all_below
  mbh_solved(model, all_below, if (is.null(b)) 1:m else b, independent, alpha, n_draws, errors_of)
}

# For the constants named in `errors_of`, the standard errors are those that a simulation of
# `n_draws` has or would have.
mbh_solved <- function(model, all_below, kinds, independent, alpha, n_draws, errors_of) {
  m <- length(kinds)
  # Each constant, and what it would be if its probabilities were a standard error too high or low.
  three_ways <- function(name, solve) {
    moved <- function(by) function(chance) chance + by * sqrt(max(chance * (1 - chance), 0) / n_draws)
    if (name %in% errors_of) sapply(c(1, 0, -1), function(by) solve(moved(by))) else rep(solve(identity), 3)
  }
  s <- three_ways("s", function(off) if (independent) 1 else mbh_s(model, m, alpha, off))
  r_prime <- three_ways("r_prime", function(off) mbh_r_prime(all_below, kinds, alpha, off))
  r_star <- pmin(s, r_prime, m)
  error <- function(values) max(0, diff(values), na.rm = TRUE)
  list(s = s[2], r_prime = r_prime[2], r_star = r_star[2], s_se = error(s), r_prime_se = error(r_prime), se = error(r_star))
}

# Section 3's procedure, with the constraint r <= c / alpha for c = `cap`.
mbh_decisions <- function(p, alpha, r_star, cap) {
  m <- length(p)
  critical <- seq_len(m) * alpha / m
  critical[m] <- max(1, min(r_star, cap / alpha)) * alpha
  k <- max(0, which(sort(p) <= critical * (1 + 1e-15)))
  list(critical_values = critical, reject = rank(p, ties.method = "min") <= k, reject_bh = p.adjust(p, "BH") <= alpha)
}

# The first group is the control.
dunnett_statistics <- function(value, group, alternative) {
  fit <- lm(value ~ factor(group))
  t <- unname(coef(summary(fit))[-1, "t value"])
  df <- fit$df.residual
  list(
    statistic = t, df = df, corr = unname(cov2cor(vcov(fit))[-1, -1, drop = FALSE]),
    pvalues = switch(alternative, greater = pt(-t, df), less = pt(t, df), two.sided = 2 * pt(-abs(t), df))
  )
}
