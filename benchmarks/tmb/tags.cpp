// The seasonal VB log k tag model (Appendices 4 and 9), with the log of release age as a random
// effect. As in the package, each fish's asymptote is integrated out in closed form.
#include <TMB.hpp>

template <class Type>
Type softplus(Type z) {
  Type size = fabs(z);  // this form cannot overflow
  return (z + size) / 2 + log(1 + exp(-size));
}

template <class Type>
Type objective_function<Type>::operator()() {
  DATA_VECTOR(l1);
  DATA_VECTOR(l2);
  DATA_VECTOR(t1);
  DATA_VECTOR(dt);
  DATA_VECTOR(fisher);
  PARAMETER_VECTOR(logs);  // of the parameters that are positive
  PARAMETER(u);
  PARAMETER(w);
  PARAMETER(mu_log_a);
  PARAMETER_VECTOR(log_age);

  vector<Type> positive = exp(logs);
  Type mu_inf = positive(0), sigma_inf = positive(1), k1 = positive(2), k2 = positive(3);
  Type alpha = positive(4), beta = positive(5), sigma_log_a = positive(6);
  Type sigma_s = positive(7), sigma_f = positive(8);
  Type turn = 2 * M_PI, at_birth = softplus(-beta * alpha), spread = sigma_inf * sigma_inf;

  auto fraction = [&](Type age, Type t) {
    Type x = age + u * sin(turn * (t - w)) / turn;
    return 1 - exp(-k1 * x - (k2 - k1) * (softplus(beta * (x - alpha)) - at_birth) / beta);
  };

  Type nll = -dnorm(log_age, mu_log_a, sigma_log_a, true).sum();
  for (int i = 0; i < l1.size(); i++) {
    Type age = exp(log_age(i));
    Type f1 = fraction(age, t1(i)), f2 = fraction(age + dt(i), t1(i) + dt(i));
    Type v1 = sigma_s * sigma_s, v2 = v1 + fisher(i) * sigma_f * sigma_f;
    Type r1 = l1(i) - mu_inf * f1, r2 = l2(i) - mu_inf * f2, cross = f2 * l1(i) - f1 * l2(i);
    Type determinant = v1 * v2 + spread * (v2 * f1 * f1 + v1 * f2 * f2);
    Type distance = (v2 * r1 * r1 + v1 * r2 * r2 + spread * cross * cross) / determinant;
    nll += 0.5 * (distance + log(determinant)) + log(turn);
  }
  return nll;
}
