# Estimates with exact intervals, each as c(estimate, low, high).

binom_estimate <- function(x, n, alternative, level) {
  if (n == 0) return(c(NA, 0, 1))
  test <- binom.test(x, n, alternative = alternative, conf.level = level)
  c(test$estimate, test$conf.int)
}

poisson_estimate <- function(x, expected, alternative, level) {
  test <- poisson.test(x, alternative = alternative, conf.level = level)
  c(x / expected, ifelse(test$conf.int == 0, 0, test$conf.int / expected))
}

# The equations of fisher.test, which itself solves them to only two to four digits.
fisher_estimate <- function(cells, alternative, level) {
  x <- cells[1]
  # At any odds ratio near the interval, outcomes further from x than this have no weight.
  reach <- ceiling(20 * sqrt(min(cells))) + 100
  outcomes <- (x - min(cells[c(1, 4)], reach)):(x + min(cells[2:3], reach))
  if (length(outcomes) == 1) return(c(NA, 0, Inf))
  log_density <- dhyper(outcomes, cells[1] + cells[3], cells[2] + cells[4], cells[1] + cells[2], log = TRUE)
  # The log odds ratio at which `values` has the mean `target`.
  solve <- function(values, target) {
    excess <- function(theta) {
      weight <- log_density + theta * (outcomes - x)
      weight <- exp(weight - max(weight))
      sum(weight * values) / sum(weight) - target
    }
    exp(uniroot(excess, c(-100, 100), tol = 1e-13)$root)
  }
  miss <- (1 - level) / if (alternative == "two.sided") 2 else 1
  least <- x == min(outcomes)
  greatest <- x == max(outcomes)
  c(
    if (least) 0 else if (greatest) Inf else solve(outcomes - x, 0),
    if (least || alternative == "less") 0 else solve(outcomes >= x, miss),
    if (greatest || alternative == "greater") Inf else solve(outcomes <= x, miss)
  )
}
