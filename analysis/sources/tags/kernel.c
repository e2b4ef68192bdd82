/* The integrand of density.py and its derivatives, compiled for the commonest tag models:
 * a von Bertalanffy or VB log k curve, the report's season, a normal asymptote and a lognormal
 * release age. kernel.py calls it, and a test holds it to the formulas in Python.
 *
 * Points are laid out as in quadrature.py: a row for each node, a column for each panel. */
#include <math.h>
#include <stdint.h>

/* With GCC and glibc on x86-64, loops take several points at a time, exp and log included. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__)
__attribute__((simd("notinbranch"))) double exp(double), log(double);
#if __GNUC__ >= 12
#define ENTRY __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default"))) void
#else
#define ENTRY __attribute__((target_clones("avx2", "default"))) void
#endif
#else
#define ENTRY void
#endif
#define INLINE static inline __attribute__((always_inline))

#define TURN 6.283185307179586
#define HALF_LOG_2PI 0.9189385332046727
#define YOUNGEST 1e-12
enum { PANEL = 7, BATCH = 16 };

const uint32_t source_checksum = SOURCE_CHECKSUM; /* of this file, from hatch_build.py */

/* In the order of NAMES in kernel.py. */
enum {
  MU_INF, SIGMA_INF, K1, K2, ALPHA, BETA, U, W, MU_LOG_A, SIGMA_LOG_A, SIGMA_S, SIGMA_F, COUNT
};

typedef struct { double l1, l2, dt, fisher, sin1, cos1, sin2, cos2; } Fish;

/* The parameters, and what follows from them alone. */
typedef struct {
  double p[COUNT], sin_w, cos_w, per_beta, per_sigma_a, constant;
  double at_birth, switched_at_birth;
} Model;

/* The fish of some columns. A wave is the season's shift for u = 1, and a slope its derivative. */
typedef struct {
  double l1[BATCH], l2[BATCH], dt[BATCH], fisher[BATCH];
  double wave1[BATCH], wave2[BATCH], slope1[BATCH], slope2[BATCH];
} Batch;

typedef struct { double f, by_x, by_k1, by_k2, by_alpha, by_beta; } Growth;

/* exp(-z). Far smaller results would only slow the processor. */
INLINE double decay(double z) { return exp(z > 200 ? -200 : -z); }

INLINE Model prepare(const double *p) {
  Model m;
  for (int j = 0; j < COUNT; j++) m.p[j] = p[j];
  m.sin_w = sin(TURN * p[W]);
  m.cos_w = cos(TURN * p[W]);
  m.per_beta = 1 / p[BETA];
  m.per_sigma_a = 1 / p[SIGMA_LOG_A];
  m.constant = -3 * HALF_LOG_2PI - log(p[SIGMA_LOG_A]);
  double past = -p[BETA] * p[ALPHA];
  m.at_birth = fmax(past, 0) + log1p(decay(fabs(past)));
  m.switched_at_birth = exp(past - m.at_birth);
  return m;
}

/* A short last batch repeats its last column. */
INLINE void gather(Batch *b, const Model *m, const Fish *all, const int64_t *fish, int size) {
  for (int i = 0; i < BATCH; i++) {
    const Fish *f = all + fish[i < size ? i : size - 1];
    b->l1[i] = f->l1, b->l2[i] = f->l2, b->dt[i] = f->dt, b->fisher[i] = f->fisher;
    b->wave1[i] = (f->sin1 * m->cos_w - f->cos1 * m->sin_w) * (1 / TURN);
    b->wave2[i] = (f->sin2 * m->cos_w - f->cos2 * m->sin_w) * (1 / TURN);
    b->slope1[i] = f->cos1 * m->cos_w + f->sin1 * m->sin_w;
    b->slope2[i] = f->cos2 * m->cos_w + f->sin2 * m->sin_w;
  }
}

INLINE void load(double *to, const double *from, int size) {
  if (size == BATCH) for (int i = 0; i < BATCH; i++) to[i] = from[i];
  else for (int i = 0; i < BATCH; i++) to[i] = from[i < size ? i : size - 1];
}

INLINE void store(double *to, const double *from, int size) {
  if (size == BATCH) for (int i = 0; i < BATCH; i++) to[i] = from[i];
  else for (int i = 0; i < size; i++) to[i] = from[i];
}

/* The curve (Appendix 4, equation 10). With one rate, that is k1. */
INLINE Growth grow(double age, const Model *m, int two_rates) {
  const double *p = m->p;
  double x = age < YOUNGEST ? YOUNGEST : age, born = age < YOUNGEST ? 0 : 1;
  if (!two_rates) {
    double left = decay(p[K1] * x);
    return (Growth){1 - left, born * left * p[K1], left * x, 0, 0, 0};
  }
  double past = p[BETA] * (x - p[ALPHA]), small = decay(fabs(past));
  double now = (past > 0 ? past : 0) + log(1 + small);
  double switched = (past > 0 ? 1 : small) / (1 + small);
  double years_at_k2 = (now - m->at_birth) * m->per_beta, change = p[K2] - p[K1];
  double left = decay(p[K1] * x + change * years_at_k2), by_years = left * change;
  double sharpening = switched * (x - p[ALPHA]) + m->switched_at_birth * p[ALPHA] - years_at_k2;
  return (Growth){
    1 - left,
    born * (left * p[K1] + by_years * switched),
    left * (x - years_at_k2),
    left * years_at_k2,
    by_years * (m->switched_at_birth - switched),
    by_years * sharpening * m->per_beta,
  };
}

/* Equation 4 times the density of y, the log of release age; `by` gets the derivatives. */
INLINE void integrand(const Model *m, const Batch *b, int two_rates, const double *restrict y,
                      double *restrict log_g, double *restrict imbalance,
                      double (*restrict by)[BATCH]) {
  const double *p = m->p, mu = p[MU_INF], spread = p[SIGMA_INF] * p[SIGMA_INF];
  for (int i = 0; i < BATCH; i++) {
    double age = exp(y[i]), z = (y[i] - p[MU_LOG_A]) * m->per_sigma_a;
    Growth g1 = grow(age + p[U] * b->wave1[i], m, two_rates);
    Growth g2 = grow(age + b->dt[i] + p[U] * b->wave2[i], m, two_rates);
    double l1 = b->l1[i], l2 = b->l2[i], f1 = g1.f, f2 = g2.f;
    double v1 = p[SIGMA_S] * p[SIGMA_S], v2 = v1 + b->fisher[i] * (p[SIGMA_F] * p[SIGMA_F]);
    double r1 = l1 - mu * f1, r2 = l2 - mu * f2, cross = f2 * l1 - f1 * l2;
    double weighted = v2 * f1 * f1 + v1 * f2 * f2, determinant = v1 * v2 + spread * weighted;
    double pull1 = v2 * r1, pull2 = v1 * r2, pull_cross = spread * cross, per = 1 / determinant;
    double distance = (pull1 * r1 + pull2 * r2 + pull_cross * cross) * per;
    log_g[i] = m->constant - 0.5 * (distance + log(determinant) + z * z);
    imbalance[i] = -cross;
    if (!by) continue;

    double excess = 1 - distance, spread_excess = spread * excess;
    double by_f1 = per * (mu * pull1 + pull_cross * l2 - spread_excess * v2 * f1);
    double by_f2 = per * (mu * pull2 - pull_cross * l1 - spread_excess * v1 * f2);
    double by_v1 = per * (r2 * r2 + excess * v2 + spread_excess * f2 * f2);
    double by_v2 = per * (r1 * r1 + excess * v1 + spread_excess * f1 * f1);
    double by_x1 = by_f1 * g1.by_x, by_x2 = by_f2 * g2.by_x;
    by[MU_INF][i] = per * (pull1 * f1 + pull2 * f2);
    by[SIGMA_INF][i] = per * (cross * cross + excess * weighted) * -p[SIGMA_INF];
    by[K1][i] = by_f1 * g1.by_k1 + by_f2 * g2.by_k1;
    by[K2][i] = by_f1 * g1.by_k2 + by_f2 * g2.by_k2;
    by[ALPHA][i] = by_f1 * g1.by_alpha + by_f2 * g2.by_alpha;
    by[BETA][i] = by_f1 * g1.by_beta + by_f2 * g2.by_beta;
    by[U][i] = by_x1 * b->wave1[i] + by_x2 * b->wave2[i];
    by[W][i] = (by_x1 * b->slope1[i] + by_x2 * b->slope2[i]) * -p[U];
    by[MU_LOG_A][i] = z * m->per_sigma_a;
    by[SIGMA_LOG_A][i] = (z * z - 1) * m->per_sigma_a;
    by[SIGMA_S][i] = (by_v1 + by_v2) * -p[SIGMA_S];
    by[SIGMA_F][i] = by_v2 * b->fisher[i] * -p[SIGMA_F];
  }
}

/* `out` gets the log integrand at each point, and then the imbalance at each. */
ENTRY at_points(const double *p, int64_t two_rates, const Fish *all, const int64_t *fish,
                int64_t columns, const double *y, int64_t rows, double *out) {
  const Model m = prepare(p);
  for (int64_t first = 0; first < columns; first += BATCH) {
    int size = columns - first < BATCH ? (int)(columns - first) : BATCH;
    Batch b;
    gather(&b, &m, all, fish + first, size);
    for (int64_t at = first; at < rows * columns; at += columns) {
      double points[BATCH], log_g[BATCH], imbalance[BATCH];
      load(points, y + at, size);
      if (two_rates) integrand(&m, &b, 1, points, log_g, imbalance, 0);
      else integrand(&m, &b, 0, points, log_g, imbalance, 0);
      store(out + at, log_g, size);
      store(out + rows * columns + at, imbalance, size);
    }
  }
}

/* `out` gets a row for the derivative by each parameter of each panel's log sum, then that sum. */
ENTRY over_panels(const double *p, int64_t two_rates, const Fish *all, const int64_t *fish,
                  int64_t columns, const double *y, const double *log_weight, double *out) {
  const Model m = prepare(p);
  for (int64_t first = 0; first < columns; first += BATCH) {
    int size = columns - first < BATCH ? (int)(columns - first) : BATCH;
    double term[PANEL][BATCH], by[PANEL][COUNT][BATCH], top[BATCH], total[BATCH], row[BATCH];
    Batch b;
    gather(&b, &m, all, fish + first, size);
    for (int i = 0; i < BATCH; i++) top[i] = -INFINITY, total[i] = 0;
    for (int n = 0; n < PANEL; n++) {
      double unused[BATCH];
      load(row, y + n * columns + first, size);
      if (two_rates) integrand(&m, &b, 1, row, term[n], unused, by[n]);
      else integrand(&m, &b, 0, row, term[n], unused, by[n]);
      load(row, log_weight + n * columns + first, size);
      for (int i = 0; i < BATCH; i++) {
        term[n][i] += row[i];
        top[i] = term[n][i] > top[i] ? term[n][i] : top[i];
      }
    }
    for (int n = 0; n < PANEL; n++)
      for (int i = 0; i < BATCH; i++) total[i] += term[n][i] = decay(top[i] - term[n][i]);
    for (int i = 0; i < BATCH; i++) row[i] = top[i] + log(total[i]), total[i] = 1 / total[i];
    store(out + COUNT * columns + first, row, size);
    for (int j = 0; j < COUNT; j++) {
      for (int i = 0; i < BATCH; i++) {
        double sum = 0;
        for (int n = 0; n < PANEL; n++) sum += term[n][i] * by[n][j][i];
        row[i] = sum * total[i];
      }
      store(out + j * columns + first, row, size);
    }
  }
}
