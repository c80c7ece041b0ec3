# fdrkit's conventions for arguments and answers.

# In any letter case, or by a prefix. The `later` options take no prefix from the first ones.
option <- function(value, first, later = NULL) {
  every <- c(first, later)
  found <- c(every[tolower(every) == tolower(value)], first[pmatch(tolower(value), tolower(first))],
             later[pmatch(tolower(value), tolower(later))])
  found[!is.na(found)][[1]]
}

side_of <- function(alternative) {
  option(sub("-", ".", alternative), c("two.sided", "greater", "less", "conditional", "split"))
}

# Python counts the entries of an array along its rows.
by_row <- function(x) as.vector(if (is.null(dim(x))) x else aperm(x))

# The answers for the entries that are `present`, with the missing places filled in.
in_place <- function(values, present, fill = if (is.logical(values)) FALSE else NA_real_) {
  if (is.null(values)) return(NULL)
  replace(rep(fill, length(present)), present, values)
}

# Text comes as codes. It becomes a factor in the order of its code points, on any system.
as_labels <- function(x) {
  texts <- attr(x, "texts")
  levels <- if (is.null(texts)) attr(x, "levels") else sort(enc2utf8(texts), method = "radix")
  if (is.null(levels)) return(x)
  setNames(factor((if (is.null(texts)) levels else texts)[x], levels), names(x))
}

# The positions that put `size` things called `names` in the order of `wanted`, if both are named.
by_name <- function(names, wanted, size) {
  if (length(names) && setequal(names, wanted) && !identical(names, wanted)) match(wanted, names) else seq_len(size)
}

# `labels` holds a square matrix's `index` and `columns`.
rows_like_columns <- function(square, labels) {
  square[by_name(labels$index, labels$columns, nrow(square)), , drop = FALSE]
}

# The positions that a mask, positions from 0, or labels pick out. A list has positions along each
# axis of an array of this `shape`.
picked <- function(which, size, labels, shape) {
  if (is.list(which)) {
    positions <- if (length(which) == 1) seq_len(size) else aperm(array(seq_len(size), rev(shape)))
    return(positions[do.call(cbind, which) + 1])
  }
  which <- as_labels(which)
  if (is.logical(which)) return(which(which))
  if (is.numeric(which) && all(which == round(which))) return(which %% size + 1)
  unlist(lapply(as.character(which), function(label) which(labels == label)))
}

# Shared draws, a row each, against as many of R's own: the largest difference, in standard errors,
# in a column's mean or square, in its product with the next, in how often each of `values` occurs,
# or in how many draws are repeats.
draws_distance <- function(theirs, draw_own, values = NULL) {
  own <- matrix(replicate(nrow(theirs), draw_own()), nrow(theirs), byrow = TRUE)
  features <- function(x) {
    shares <- vapply(values, function(value) rowMeans(abs(x - value) < 1e-9), numeric(nrow(x)))
    cbind(x, x^2, x[, -1] * x[, -ncol(x)], rowSums(x), rowSums(x)^2, shares, duplicated(round(x, 9)))
  }
  a <- features(theirs)
  b <- features(own)
  error <- sqrt((apply(a, 2, var) + apply(b, 2, var)) / nrow(a))
  max(abs(colMeans(a) - colMeans(b)) / pmax(error, 1e-9))
}

uniforms_distance <- function(u) {
  draws_distance(matrix(head(u, length(u) %/% 5 * 5), ncol = 5, byrow = TRUE), function() runif(5))
}
