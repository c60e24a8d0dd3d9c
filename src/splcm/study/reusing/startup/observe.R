# Makes an R process write what it reads and runs to the journal that sitecustomize.py describes.
# R sources the file named by R_TESTS at start-up, even with --vanilla.

local({
  journal <- Sys.getenv("SPLCM_JOURNAL")
  open_file <- base::file
  packages <- character()

  note <- function(kind, name, time = "") {
    connection <- open_file(journal, "a")
    on.exit(close(connection))
    writeLines(paste(kind, time, gsub("\n", " ", name), sep = "\t"), connection)
  }

  note_file <- function(name, mode = "r") {
    if (!is.character(name) || length(name) != 1 || is.na(name) || name %in% c("", "stdin")) return()
    path <- path.expand(name)
    if (!startsWith(path, "/")) path <- file.path(getwd(), path)
    if (endsWith(path, "/Meta/package.rds")) {
      packages <<- union(packages, dirname(dirname(path)))
      return(note("R package", dirname(dirname(path))))
    }
    if (any(startsWith(path, paste0(c(packages, R.home(), tempdir()), "/")))) return()
    # A connection without a mode is opened later, for reading or for writing.
    kind <- if (grepl("[wa+]", mode)) "write" else if (mode == "") "named" else "read"
    note(kind, path, if (file.exists(path)) sprintf("%.6f", as.numeric(file.mtime(path))) else "")
  }

  note_folders <- function(names) {
    for (path in normalizePath(names[dir.exists(names)])) {
      if (!any(startsWith(path, c(.libPaths(), R.home(), tempdir())))) note("list", path)
    }
  }

  note_command <- function(command) {
    note("run", command)
    words <- strsplit(command, "[[:space:]\"'(),;=<>|&]+")[[1]]
    for (word in words[file.exists(words)]) note_file(word, "")
  }

  # Puts a call at the start of a function of base R.
  prepend <- function(name, call) {
    original <- get(name, baseenv())
    body(original) <- as.call(list(as.name("{"), call, body(original)))
    unlockBinding(name, baseenv())
    assign(name, original, baseenv())
    lockBinding(name, baseenv())
  }

  # source, read.csv, readRDS, load and library all come down to these connections.
  for (name in c("file", "gzfile", "bzfile", "xzfile")) {
    prepend(name, bquote(.(note_file)(description, open)))
  }
  for (name in c("list.files", "dir", "list.dirs")) prepend(name, bquote(.(note_folders)(path)))
  prepend("Sys.glob", bquote(.(note_folders)(dirname(paths))))
  prepend("dyn.load", bquote(.(note_file)(x)))
  prepend("system", bquote(.(note_command)(command)))
  prepend("system2", bquote(.(note_command)(paste(c(command, args), collapse = " "))))
  prepend("packageNotFoundError", bquote(.(note)("R package", package)))
  note("R", R.home())
})
