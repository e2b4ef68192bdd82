"""Growth curves: the fraction of asymptotic length reached at each age."""
