# Bioconductor's qvalue package, called so that its answers can be compared field by field.

qvalue_fields <- function(p, ...) {
  result <- unclass(qvalue::qvalue(p, ...))
  result[names(result) != "call"]
}

# Whether pi0est fails on this list, or would go on without counts for its last lambda.
pi0_is_out_of_reach <- function(p, lambda, ...) {
  max(p, na.rm = TRUE) < max(lambda) ||
    inherits(try(qvalue::pi0est(p, lambda, ...), silent = TRUE), "try-error")
}

# R 4.4 changed the grid of density(). This is qvalue's own lfdr with either grid, on any R.
lfdr_on_grid <- function(p, pi0, old_coords, ...) {
  lfdr <- qvalue::lfdr
  if (old_coords != (getRversion() < "4.4")) {
    density <- function(x, adjust) binned_density(x, adjust * bw.nrd0(x), old_coords)
    environment(lfdr) <- list2env(list(density = density), parent = environment(lfdr))
  }
  lfdr(p, pi0, ...)
}

binned_density <- function(x, bandwidth, old_coords) {
  bins <- seq(min(x) - 7 * bandwidth, max(x) + 7 * bandwidth, length.out = 512)
  spacing <- diff(range(bins)) / 511
  mass <- sapply(bins, function(bin) mean(pmax(0, 1 - abs(x - bin) / spacing)))
  step <- if (old_coords) 2 * diff(range(bins)) / 1023 else spacing
  smoothed <- sapply(1:512, function(i) sum(mass * dnorm((1:512 - i) * step, sd = bandwidth)))
  approx(bins, smoothed, seq(min(x) - 3 * bandwidth, max(x) + 3 * bandwidth, length.out = 512))
}

# empPvals, but a square matrix has a row per test, and missing null statistics are left out.
empirical_pvalues <- function(stat, stat0, pool) {
  if (pool) return(qvalue::empPvals(stat, stat0[!is.na(stat0)]))
  if (anyNA(stat0)) return(pmax(1, rowSums(stat0 >= stat, na.rm = TRUE)) / rowSums(!is.na(stat0)))
  qvalue::empPvals(stat, if (ncol(stat0) == length(stat)) t(stat0) else stat0, pool = FALSE)
}

# Storey (2002): pi0 t / (P(p <= t) P(R > 0)), at its least over t >= p; at t = 0, its limit.
positive_qvalues <- function(p, pi0) {
  m <- length(p)
  rate <- ifelse(p == 0, 1, m * p / -expm1(m * log1p(-p))) / rank(p, ties.method = "max")
  descending <- order(p, decreasing = TRUE)
  pi0 * replace(p, descending, pmin(1, cummin(rate[descending])))
}
