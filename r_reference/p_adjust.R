# p.adjust on each row of a matrix. For logarithms, which it does not take, the definitions.

p_adjust_rows <- function(families, method, n, log_p) {
  adjusted <- apply(families, 1, function(p) {
    size <- if (is.null(n)) sum(!is.na(p)) else n
    if (log_p) log_p_adjust(p, method, size) else p.adjust(p, method, size)
  })
  matrix(adjusted, nrow = nrow(families), byrow = TRUE)
}

log_p_adjust <- function(log_p, method, n) {
  ascending <- order(log_p, na.last = NA)
  x <- log_p[ascending]
  k <- seq_along(x)
  least_from_right <- function(values) rev(cummin(rev(values)))
  log_p[ascending] <- pmin(0, switch(method,
    none = x,
    bonferroni = x + log(n),
    holm = cummax(x + log(n - k + 1)),
    hochberg = least_from_right(x + log(n - k + 1)),
    BH = least_from_right(x + log(n / k)),
    BY = least_from_right(x + log(n / k * sum(1 / seq_len(n))))
  ))
  log_p
}
