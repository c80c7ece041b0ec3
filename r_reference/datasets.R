# Real data that R's packages carry, for the tests, reproductions and benchmarks.

package_data <- function(name, package) {
  loaded <- new.env()
  data(list = name, package = package, envir = loaded)
  loaded
}

# Golub et al. (1999): 3,051 genes; 27 ALL samples (0), then 11 AML (1).
golub_data <- function() {
  loaded <- package_data("golub", "multtest")
  list(data = loaded$golub, groups = loaded$golub.cl)
}

# Hedenfalk et al. (2001): p-values, statistics and permutation statistics of 3,170 genes.
hedenfalk_data <- function() {
  package_data("hedenfalk", "qvalue")$hedenfalk[c("p", "stat", "stat0")]
}
