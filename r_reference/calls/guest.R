# The files of this folder take fdrkit's arguments as the user gave them. They have their own
# defaults, and work out everything else themselves.

# Call the function that `source` gives, and leave the user's seed and options as they were.
as_guest <- function(source, arguments, names) {
  scope <- parent.env(environment())
  seed <- globalenv()$.Random.seed
  kinds <- RNGkind()
  before <- options()
  on.exit({
    added <- setdiff(names(options()), names(before))
    options(c(before[!mapply(identical, before, options()[names(before)])], sapply(added, function(name) NULL)))
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(seed)) rm(".Random.seed", envir = globalenv()) else assign(".Random.seed", seed, globalenv())
  })
  options(warn = 0, OutDec = ".", digits = 7, scipen = 0, na.action = "na.omit",
          contrasts = c("contr.treatment", "contr.poly"))
  set.seed(1, "Mersenne-Twister", "Inversion", "Rejection")
  tryCatch(
    suppressMessages(suppressWarnings({
      list(value = do.call(eval(parse(text = source), scope), setNames(arguments, names)))
    })),
    error = function(e) list(error = conditionMessage(e)),
    interrupt = function(e) list(error = "it was interrupted")
  )
}
