# Job D: Rscript automap.R TABLE SIDE FOLDS. The map on logs, and then its cross-validation.
suppressMessages({library(sp); library(automap)})
arguments <- commandArgs(trailingOnly = TRUE)
samples <- read.csv(arguments[1])
coordinates(samples) <- ~ x + y
side <- as.integer(arguments[2])
centres <- (seq_len(side) - 0.5) * 10000 / side
grid <- expand.grid(x = centres, y = centres)
gridded(grid) <- ~ x + y
map <- autoKrige(log(value) ~ 1, samples, grid, debug.level = 0)
validation <- autoKrige.cv(log(value) ~ 1, samples, nfold = as.integer(arguments[3]), verbose = c(FALSE, FALSE))
