# Fuzzy BH as Kulinskaya & Lewin (2009) compute it: allocate the p-values to the pieces of the
# partition in every way, and run Algorithm 1 on each allocation. Their pooling of pieces is
# unsound, so it is reported but not used.

kl_partition <- function(p, p_prev, alpha, apart = 0) {
  ends <- sort(unique(c(p_prev, p)))
  ends <- ends[c(ends[-1] > ends[-length(ends)] * (1 + 1e-12), TRUE)]
  ends <- ends[c(diff(ends) > apart, TRUE)]
  if (length(ends) == 1) ends <- c(ends, ends)
  last <- sapply(p, function(x) max(1, sum(ends < x)))
  first <- pmin(last, sapply(p_prev, function(x) 1 + sum(ends < x)))
  pieces <- seq_len(length(ends) - 1)
  rank_min <- sapply(pieces, function(j) 1 + sum(last < j))
  rank_max <- sapply(pieces, function(j) sum(first <= j))
  list(
    lower = ends[pieces], upper = ends[pieces + 1], first = first, last = last,
    rank_min = rank_min, rank_max = rank_max,
    critical_min = rank_min * alpha / length(p), critical_max = rank_max * alpha / length(p)
  )
}

# fuzzyFDR's columns: each test's first and last piece, before and after section 4.3 makes one piece
# of the sure rejections and one of the acceptances. It takes ends within 1e-5 as one.
kl_piece_numbers <- function(p, p_prev, alpha) {
  parts <- kl_partition(p, p_prev, alpha, apart = 1e-5)
  ends <- c(parts$lower[1], parts$upper)
  vanishes <- sapply(seq_along(p), function(i) !any(ends >= p_prev[i] & ends < p[i]))
  if (any(vanishes)) parts <- kl_partition(p, p_prev, alpha)
  s_f <- max(0, which(parts$lower <= parts$critical_max))
  s_c <- max(0, which(parts$upper <= parts$critical_min))
  j <- seq_along(parts$lower)
  set <- ifelse(j > s_f, "accepted", ifelse(j <= s_c, "rejected", j))
  pooled <- match(set, unique(set))
  list(z.min = parts$first, z.max = parts$last, new.z.min = pooled[parts$first], new.z.max = pooled[parts$last])
}

# The appendix: the chance that exactly k of l uniforms are rejected, against q[1..l].
kl_exactly <- function(k, q) {
  l <- length(q)
  # Place the other l - k in the gaps above q[k + 1], with at most r in the first r gaps.
  place <- function(gap, placed) {
    left <- l - k - placed
    if (k + gap >= l) return((1 - q[l])^left / factorial(left))
    width <- q[k + gap + 1] - q[k + gap]
    sum(sapply(0:(gap - placed), function(n) width^n / factorial(n) * place(gap + 1, placed + n)))
  }
  factorial(l) / factorial(k) * q[k]^k * place(1, 0)
}

kl_fuzzy_bh <- function(p, p_prev, alpha) {
  m <- length(p)
  parts <- kl_partition(p, p_prev, alpha)
  width <- parts$upper - parts$lower
  allocations <- as.matrix(expand.grid(lapply(seq_len(m), function(i) parts$first[i]:parts$last[i])))
  tau <- numeric(m)
  for (d in seq_len(nrow(allocations))) {
    z <- allocations[d, ]
    rejected <- numeric(length(width))
    none_above <- 1
    for (j in sort(unique(z), decreasing = TRUE)) {
      l <- sum(z == j)
      q <- pmin(1, pmax(0, ((sum(z < j) + 1:l) * alpha / m - parts$lower[j]) / width[j]))
      exactly <- sapply(1:l, kl_exactly, q = q)
      rejected[j] <- 1 - none_above + none_above * sum(1:l * exactly) / l
      none_above <- none_above * (1 - sum(exactly))
    }
    tau <- tau + prod(width[z] / (p - p_prev)) * rejected[z]
  }
  tau
}
