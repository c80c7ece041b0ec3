# The least whole number from `low` to `high` for which `holds`, or high + 1 if there is none. Once
# true, it must stay true. The search runs for many problems at once, an entry each.
first_where <- function(holds, low, high) {
  beyond <- high + 1 + 0 * low
  low <- low + 0 * high
  while (any(open <- low < beyond)) {
    middle <- pmin(floor((low + beyond) / 2), high)
    yes <- holds(middle)
    beyond <- ifelse(open & yes, middle, beyond)
    low <- ifelse(open & !yes, middle + 1, low)
  }
  low
}

# Where `rising(k)` overtakes `falling(k)` for k in 1..size: each of them on both sides of that place.
crossing <- function(rising, falling, size, problems) {
  after <- first_where(function(k) rising(k) >= falling(k), rep(1, problems), size)
  lapply(list(pmax(after - 1, 1), pmin(after, size)), function(k) list(rising(k), falling(k)))
}

# The minimum over k of the larger of the two, and the maximum of the smaller.
least_of_larger <- function(...) do.call(pmin, lapply(crossing(...), do.call, what = pmax))
most_of_smaller <- function(...) do.call(pmax, lapply(crossing(...), do.call, what = pmin))
