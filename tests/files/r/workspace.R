# Writes the files beside it: run "Rscript workspace.R" in this folder, in a UTF-8 locale.
trial <- data.frame(
  id = 1:3,
  arm = factor(c("Placébo", "Drug", "Placébo")),
  y = sort(c(4, 0.5, 1.5)),
  site = as.character(11:13),
  note = c("why?\\ so", NA, iconv("é", "UTF-8", "latin1")),
  done = c(TRUE, NA, FALSE),
  wait = as.difftime(c(1, 2, 90), units = "mins")
)
trial$walk <- structure(c(1, 2, 3), minute = c(1, 2, 3), class = "Period")
trial$root <- 1i

fit <- glm(y ~ id, data = trial[1:3])
bytes <- as.raw(1:5)
loop <- new.env()
loop$self <- loop
compiled <- compiler::cmpfun(function(x, ...) for (i in x) if (i) function(y) y + 1)
formal <- setClass("Formal", representation(a = "numeric"))(a = 1)
others <- list(1:2e9, sum, `if`, expression(a + b), new("externalptr"), asNamespace("stats"))

names <- c("fit", "bytes", "loop", "compiled", "formal", "others", "trial")
save(list = names, file = "workspace.RData", compress = "xz")
others[[1]] <- NULL # version 2 would spell out the long sequence
save(list = names, file = "workspace_ascii.RData", ascii = TRUE, version = 2, compress = "xz")
native <- xzfile("workspace.rds", "wb")
serialize(mget(names), native, xdr = FALSE)
close(native)
