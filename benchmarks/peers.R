# Times one R peer on the files "matrix" and "values", and writes the seconds and its result.
# The values are the grid of flare or covglasso, or the number of splits for PDSCE. covglasso gets
# the sample covariance of 100 rows as its matrix, and the others get the rows.
arguments <- commandArgs(trailingOnly = TRUE)
package <- arguments[1]
if (!requireNamespace(package, quietly = TRUE)) quit(status = 0)
x <- unname(as.matrix(read.table("matrix")))
values <- scan("values", quiet = TRUE)

call <- switch(package,
  flare = function() {
    flare::sugm(x, lambda = values, method = "clime", standardize = FALSE, verbose = FALSE)$icov
  },
  PDSCE = function() {
    set.seed(0) # every call draws the same splits
    PDSCE::pdsoft.cv(x, nsplits = values)[c("best.lam", "sigma")]
  },
  covglasso = function() {
    fit <- covglasso::covglasso(S = x, n = 100, lambda = values, path = TRUE)
    lapply(fit$path, function(each) each$sigma)
  }
)

times <- c()
while (length(times) < as.numeric(arguments[2]) && sum(times) < as.numeric(arguments[3])) {
  times <- c(times, system.time(result <- call())[["elapsed"]])
}
writeLines(format(c(median(times), unlist(result)), digits = 17), "result")
