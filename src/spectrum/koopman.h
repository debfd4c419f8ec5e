/* The operator whose eigenvectors are sought: S = diag(root) P / diag(root), with root = sqrt(nu).
 * It is symmetric if the chain is reversible, and has norm 1 if not, so its eigenvalues are far
 * better conditioned than P suggests. All calls are collective. */
#ifndef RUE_SPECTRUM_KOOPMAN_H
#define RUE_SPECTRUM_KOOPMAN_H

#include "model/model.h"
#include "solve/system.h"
#include "sparse/packed.h"

#include <complex.h>

enum {
    RUE_RATES_TOGETHER = 4 /* vectors, which cost little more than one in a pass over P */
};

typedef struct rue_koopman {
    rue_pool pool;
    ruelle_model *model;
    int32_t rows;
    bool symmetric;
    bool transposed;   /* it stands for S^T, whose eigenvectors give the left modes */
    bool underflow;    /* some of nu is below the range of a double, so `root` is not exact */
    bool rough;        /* `root` comes from an estimate of nu; see rue_koopman_create_rough */
    bool by_real_part; /* modes are ranked by it, and not by modulus */
    bool is_factored;  /* a search has been told that its solves use a factor */
    double *root;      /* all 1 if there is no single stationary distribution */
    /* The deflation vector: the unit left eigenvector for lambda = 1, to which all other modes are
     * orthogonal; NULL if that eigenvalue is repeated. */
    double *deflation;
    int near_count; /* right vectors of a similar chain to start from; the first is constant */
    const double *near;
    rue_matrix s; /* borrows its pattern */
    rue_packed packed;
    rue_pool packing; /* holds `packed` */
    rue_system *own_system;
    double own_shift; /* own_system holds I - S plus this */
    double *work[3];  /* with ghosts */
    rue_double_double *flow;
} rue_koopman;

/* Whatever it returns, the caller destroys it. */
ruelle_status rue_koopman_create(ruelle_model *model, bool transposed, rue_koopman **k);

/* The same where only eigenvalues are wanted. They need no more than a rough nu, which is much
 * quicker to find on a large irreversible chain. The deflation vector is then the right eigenvector
 * for 1, and the other modes are known only up to a multiple of it. */
ruelle_status rue_koopman_create_rough(ruelle_model *model, rue_koopman **k);

/* Replaces a rough nu by the true one, as solves need. Vectors from before mean nothing after. */
ruelle_status rue_koopman_sharpen(rue_koopman *k);

void rue_koopman_destroy(rue_koopman *k);

/* y = (I - S) x, from differences on P itself, so that a slow rate keeps its digits. */
void rue_koopman_rate(const rue_koopman *k, const double *x, double *y);

/* The same for vectors one after another. `room` is scratch of the size below, which is local. */
void rue_koopman_rates(const rue_koopman *k, int count, const double *x, double *y, double *room);
int64_t rue_koopman_rates_room(const rue_koopman *k);

/* y = S^degree x; y may be x. It fails only if it is cancelled. */
ruelle_status rue_koopman_power(const rue_koopman *k, int degree, const double *x, double *y);

/* The least P[i][i]. By Gershgorin's theorem, all eigenvalues lie in the disc around it that
 * touches 1. */
double rue_koopman_min_diagonal(const rue_koopman *k);

ruelle_status rue_koopman_system(rue_koopman *k, rue_system **system);

/* Shift-invert: y = (shift + I - S)^-1 x. A `rough` solve is good to a few digits, and only on
 * average. */
ruelle_status rue_koopman_invert(rue_koopman *k, double shift, bool rough, const double *x,
                                 double *y);

/* The same for a pole off the real axis, as a real operator: y = S (pole - S)^-1 (conj(pole) -
 * S)^-1 x. S is not symmetric, and `room` holds four vectors. */
ruelle_status rue_koopman_invert_pair(rue_koopman *k, double complex pole, const double *x,
                                      double *y, double *room);

#endif
