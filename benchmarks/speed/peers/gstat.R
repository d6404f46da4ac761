# Rscript gstat.R SAMPLES.csv SIDE NEIGHBOURS OUT
suppressMessages(library(gstat))
arguments <- commandArgs(TRUE)
side <- as.integer(arguments[2])
neighbours <- as.integer(arguments[3])
centres <- (seq_len(side) - 0.5) * 10000 / side
kriged <- krige(value ~ 1, ~ x + y, read.csv(arguments[1]), expand.grid(x = centres, y = rev(centres)),
  model = vgm(1, "Exp", 1000, 0.1), nmax = if (neighbours > 0) neighbours else Inf, debug.level = 0)
writeBin(c(kriged$var1.pred, kriged$var1.var), arguments[4])
