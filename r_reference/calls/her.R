call_her <- function(m, pi0, size, power, chosen) {
  cases <- cbind(round(by_row(m)), pmin(cbind(by_row(pi0), by_row(size), by_row(power)), 1))[chosen, , drop = FALSE]
  present <- complete.cases(cases)
  rates <- her_of_region(cases[present, 1], cases[present, 2], cases[present, 3], cases[present, 4])
  list(her = in_place(as.numeric(rates), present))
}

# A flat minimum has no one place, so fdrkit's threshold passes if R finds the least rate there too.
call_hvalue <- function(p, pi0 = NULL, effect = NULL, alt_cdf = NULL, claimed_threshold, chosen, doubt) {
  p <- pmin(by_row(p), 1)
  result <- her_hvalues(p[!is.na(p)], pi0, effect, alt_cdf, claimed_threshold, chosen, doubt)
  per_test <- c("hvalues", "qvalues", "pfdr", "pfnr", "her")
  c(result[c("pi0", "threshold")], lapply(result[per_test], in_place, !is.na(p)), list(p = p))
}
