# Serves the one function in an R file to rbridge.py, over the two pipes named in the arguments.
#
# A value is three 32-bit integers (its kind, rows and columns) and then its content: UTF-8 bytes,
# integers, doubles by column, or a name and a value for each item of a list. The first reply
# describes the function. After it, a request with data gets a fit, and an empty one the next step
# of its path.

local({
  kinds <- c(null = 0L, text = 1L, logical = 2L, vector = 3L, matrix = 4L, list = 5L, integers = 6L)
  command <- commandArgs(trailingOnly = TRUE)
  requests <- file(file.path("/dev/fd", command[2]), "rb", raw = TRUE)
  replies <- file(file.path("/dev/fd", command[3]), "wb", raw = TRUE)

  receive <- function() {
    header <- readBin(requests, "integer", 3)
    if (length(header) < 3) quit(save = "no")
    rows <- header[2]
    switch(names(kinds)[header[1] + 1],
      null = NULL,
      text = `Encoding<-`(rawToChar(readBin(requests, "raw", rows)), "UTF-8"),
      logical = rows == 1,
      vector = readBin(requests, "double", rows),
      integers = readBin(requests, "integer", rows),
      matrix = matrix(readBin(requests, "double", rows * header[3]), rows),
      list = {
        items <- lapply(seq_len(rows), function(i) list(receive(), receive()))
        setNames(lapply(items, `[[`, 2), vapply(items, `[[`, "", 1))
      }
    )
  }

  encode <- function(value) {
    header <- function(kind, rows = 0, columns = 1) {
      writeBin(as.integer(c(kinds[[kind]], rows, columns)), raw())
    }
    if (is.null(value)) return(header("null"))
    if (is.character(value)) {
      bytes <- charToRaw(enc2utf8(paste(value, collapse = " ")))
      return(c(header("text", length(bytes)), bytes))
    }
    if (is.list(value)) {
      keys <- if (is.null(names(value))) as.character(seq_along(value)) else names(value)
      items <- Map(function(key, item) c(encode(key), encode(item)), keys, value)
      return(c(header("list", length(value)), unlist(items, use.names = FALSE)))
    }
    shape <- if (is.matrix(value)) header("matrix", nrow(value), ncol(value))
             else header("vector", length(value))
    c(shape, writeBin(as.double(value), raw()))
  }

  reply <- function(value) {
    failure <- function(error) encode(list(error = conditionMessage(error)))
    writeBin(tryCatch(encode(value), error = failure), replies)
    flush(replies)
  }

  describe <- function(file) {
    plugin <- new.env(parent = globalenv())
    source(file, local = plugin, chdir = TRUE, encoding = "UTF-8")
    functions <- Filter(is.function, as.list(plugin))
    name <- if (length(functions) == 1) names(functions) else sub("\\.[Rr]$", "", basename(file))
    if (is.null(functions[[name]])) {
      stop("define one function, or call the method '", name, "' like its file")
    }
    method <<- functions[[name]]
    list(name = name, arguments = paste(names(formals(method)), collapse = " "))
  }

  as_matrix <- function(value) if (!is.null(value)) as.matrix(value)

  fit <- function(request) {
    warned <- character()
    note <- function(warning) {
      warned <<- union(warned, conditionMessage(warning))
      invokeRestart("muffleWarning")
    }
    set.seed(request$seed)
    data <- request$data
    arguments <- c(quote(data), request$arguments)
    result <- withCallingHandlers(do.call(method, arguments), warning = note)
    if (!is.list(result)) result <- list(covariance = result)
    if (is.null(result[["covariance"]]) && is.null(result[["precision"]])) {
      stop("return a matrix, or a list with the element 'covariance' or 'precision'")
    }
    path <<- result[["path"]]
    list(
      covariance = as_matrix(result[["covariance"]]),
      precision = as_matrix(result[["precision"]]),
      tuning = as.list(result[["tuning"]]),
      warnings = as.list(warned)
    )
  }

  step <- function() {
    if (length(path) == 0) return(list(step = NULL))
    first <- path[[1]]
    path <<- path[-1]
    list(step = as_matrix(first))
  }

  method <- path <- NULL
  reply(describe(command[1]))
  repeat {
    request <- receive()
    reply(if (length(request) > 0) fit(request) else step())
  }
})
