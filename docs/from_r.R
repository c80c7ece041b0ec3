# Calling fdrkit from R. Set RETICULATE_PYTHON to the Python in which fdrkit is installed.
fdrkit <- reticulate::import("fdrkit")

successes <- c(0, 1, 0, 1, 2, 1, 2)
trials <- c(8, 10, 6, 8, 10, 6, 8)
tests <- fdrkit$binom_test(successes, trials, alternative = "less")

# tolist() makes plain vectors, and so works whether or not reticulate knows your NumPy.
as_vector <- function(result, field) unlist(reticulate::py_get_attr(result, field)$tolist())
p <- as_vector(tests, "p")
tau <- as_vector(fdrkit$fuzzy_test(tests, alpha = 0.05), "tau")

stopifnot(all.equal(p, pbinom(successes, trials, 0.5)))
print(data.frame(p, bh = p.adjust(p, "BH"), tau), digits = 3)
