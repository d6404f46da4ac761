# Rscript automap.R TRAINING.csv SITES.csv OUT.csv: autoKrige with its defaults. The columns are x, y and value.
suppressPackageStartupMessages({
    library(sp)
    library(automap)
})
files <- commandArgs(trailingOnly = TRUE)
training <- read.csv(files[1])
sites <- read.csv(files[2])
coordinates(training) <- ~ x + y
coordinates(sites) <- ~ x + y
kriged <- as.data.frame(autoKrige(value ~ 1, training, sites, debug.level = 0)$krige_output)
write.csv(data.frame(mean = kriged$var1.pred, variance = kriged$var1.var), files[3], row.names = FALSE)
