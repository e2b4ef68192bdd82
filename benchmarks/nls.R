# The baseline of against_nls.py. Each fit is given starts, and each resample the fit's estimates.
arguments <- commandArgs(trailingOnly = TRUE)
haddock <- setNames(read.csv(arguments[1])[1:2], c("age", "length"))
sharks <- setNames(read.csv(arguments[2])[1:2], c("age", "length"))
fits <- as.integer(arguments[3])
resamples <- as.integer(arguments[4])

estimates <- function(fish, start) coef(nls(length ~ L * (1 - exp(-k * (age - t0))), fish, start))
cpu_seconds <- function(work) sum(system.time(work)[1:2])

seconds <- cpu_seconds(for (i in 1:fits) found <- estimates(haddock, c(L = 80, k = 0.2, t0 = 0)))
cat(seconds / fits, found[["L"]], "\n")

best <- estimates(sharks, c(L = 2400, k = 0.12, t0 = -2))
set.seed(1)
resampled <- function() estimates(sharks[sample(nrow(sharks), replace = TRUE), ], best)[["L"]]
seconds <- cpu_seconds(asymptotes <- replicate(resamples, resampled()))
cat(seconds, sd(asymptotes), "\n")
