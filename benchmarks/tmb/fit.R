# Rscript fit.R FOLDER: fit one sample that against_tmb.py wrote, and time it without compiling.
suppressMessages(library(TMB))
arguments <- commandArgs(trailingOnly = TRUE)
setwd(arguments[1])
if (!file.exists(paste0("tags", .Platform$dynlib.ext))) {
  compile("tags.cpp", flags = "-O2", framework = "TMBad")
}
dyn.load(dynlib("tags"))

fish <- read.csv("fish.csv")
given <- read.csv("starts.csv", row.names = 1)
positive <- c("mu_inf", "sigma_inf", "k1", "k2", "alpha", "beta", "sigma_log_a", "sigma_s", "sigma_f")
plain <- c("u", "w", "mu_log_a")
scaled <- function(column) c(log(given[positive, column]), given[plain, column])

began <- proc.time()[["elapsed"]]
start <- scaled("start")
model <- MakeADFun(
  as.list(fish[c("l1", "l2", "t1", "dt", "fisher")]),
  list(logs = start[1:9], u = start[10], w = start[11], mu_log_a = start[12], log_age = fish$log_age),
  random = "log_age", DLL = "tags", silent = TRUE
)
found <- nlminb(
  model$par, model$fn, model$gr,
  scale = 1 / given[c(positive, plain), "scale"], lower = scaled("lower"), upper = scaled("upper"),
  control = list(iter.max = 500, eval.max = 1000, rel.tol = 1e-8)
)
# Errors for the twelve parameters alone: sdreport would also give them for every fish's age.
covariance <- solve(optimHess(found$par, model$fn, model$gr))
seconds <- proc.time()[["elapsed"]] - began

estimates <- c(exp(found$par[1:9]), found$par[10:12])
names(estimates) <- c(positive, plain)
outcome <- c(seconds = seconds, converged = found$convergence == 0, nll = found$objective, estimates)
write.csv(t(outcome), "outcome.csv", row.names = FALSE)
