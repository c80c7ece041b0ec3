# Bioconductor's qvalue, without the fields that are not numbers.

qvalue_fields <- function(p, ...) {
  result <- unclass(qvalue::qvalue(p, ...))
  result[names(result) != "call"]
}
