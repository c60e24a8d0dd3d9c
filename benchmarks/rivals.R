# Times one tuned fit by cvCovEst or PDSCE, which benchmarks/rivals.py gives as R code.
# It reads the rows from the file "rows", and writes the CPU seconds and the estimate to "result".
arguments <- commandArgs(trailingOnly = TRUE)
if (!suppressMessages(require(arguments[1], character.only = TRUE))) quit(status = 0)
x <- unname(as.matrix(read.table("rows")))
call <- parse(text = arguments[2])

times <- c()
while (length(times) < 3 && sum(times) < 2) {
  set.seed(0)
  spent <- system.time(estimate <- suppressMessages(eval(call)))
  times <- c(times, spent[["user.self"]] + spent[["sys.self"]])
}
writeLines(format(c(min(times), estimate), digits = 17), "result")
