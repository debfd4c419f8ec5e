/* UMFPACK: LU factors of any generator. Our rows are its columns, so it sees the transpose, whose
 * columns are diagonally dominant and need no pivoting. A complex shift makes each entry a real
 * 2 by 2 block. */
#include "solve/factor.h"

#include <math.h>
#include <umfpack.h>

typedef struct lu {
    int64_t size;
    bool is_complex;
    void *numeric;
    double control[UMFPACK_CONTROL];
    double *right_side;
    double *work;
    int64_t *index_work;
} lu;

typedef struct compressed {
    int64_t *start;
    int64_t *index;
    double *value;
    int64_t filled;
} compressed;

static void put(compressed *a, int64_t index, double value)
{
    a->index[a->filled] = index;
    a->value[a->filled++] = value;
}

/* Row `lane` of the block row of state i, with its indices rising as UMFPACK demands. */
static void put_row(compressed *a, const rue_factor_input *input, int32_t i, int lane,
                    double diagonal)
{
    const rue_matrix *rates = input->a.rates;
    const int64_t width = rue_shift_width(input->shift);
    int64_t k = rates->start[i];
    for (; k < rates->start[i + 1] && rates->column[k] < i; k++)
        put(a, rates->column[k] * width + lane, -rates->value[k]);
    if (lane == 1) put(a, i * width, input->shift.imag);
    put(a, i * width + lane, diagonal);
    if (lane == 0 && width == 2) put(a, i * width + 1, -input->shift.imag);
    for (; k < rates->start[i + 1]; k++)
        if (rates->column[k] != i) put(a, rates->column[k] * width + lane, -rates->value[k]);
    a->start[i * width + lane + 1] = a->filled;
}

static ruelle_status call_umfpack(ruelle_context *ctx, lu *f, const compressed *a,
                                  const int64_t *order)
{
    umfpack_dl_defaults(f->control);
    f->control[UMFPACK_STRATEGY] = UMFPACK_STRATEGY_SYMMETRIC;
    f->control[UMFPACK_SCALE] = UMFPACK_SCALE_NONE;
    f->control[UMFPACK_IRSTEP] = 0; /* the caller refines, with a better residual */
    void *symbolic = NULL;
    int64_t code = umfpack_dl_qsymbolic(f->size, f->size, a->start, a->index, a->value, order,
                                        &symbolic, f->control, NULL);
    if (code == UMFPACK_OK)
        code = umfpack_dl_numeric(a->start, a->index, a->value, symbolic, &f->numeric, f->control,
                                  NULL);
    umfpack_dl_free_symbolic(&symbolic);
    if (code == UMFPACK_ERROR_out_of_memory)
        return rue_fail(ctx, RUELLE_ERR_MEMORY, "UMFPACK ran out of memory");
    if (code != UMFPACK_OK)
        return rue_fail(ctx, RUELLE_ERR_SOLVER, "UMFPACK gave up, with code %" PRId64, code);
    return RUELLE_OK;
}

static ruelle_status factorise(const rue_factor_input *input, rue_pool *pool, void **factor)
{
    const rue_matrix *rates = input->a.rates;
    const int width = rue_shift_width(input->shift);
    const int64_t size = (int64_t)rates->rows * width;
    const int64_t room = width * (rue_matrix_local_entries(rates) + size);
    lu *f = *factor = RUE_TAKE(pool, lu, 1);
    if (!f) return RUELLE_ERR_MEMORY;
    *f = (lu){.size = size,
              .is_complex = width == 2,
              .right_side = RUE_TAKE(pool, double, size),
              .work = RUE_TAKE(pool, double, size),
              .index_work = RUE_TAKE(pool, int64_t, size)};
    compressed a = {RUE_TAKE(pool, int64_t, size + 1), RUE_TAKE(pool, int64_t, room),
                    RUE_TAKE(pool, double, room), 0};
    if (pool->status) return pool->status;

    const int64_t *state_order = input->analysis->symbolic->Perm;
    double *exits = f->work;
    int64_t *order = f->index_work;
    rue_matrix_row_sums(rates, false, exits);
    for (int32_t i = 0; i < rates->rows; i++) {
        for (int lane = 0; lane < width; lane++) {
            put_row(&a, input, i, lane, exits[i] + input->a.leak[i] + input->shift.real);
            order[(int64_t)i * width + lane] = state_order[i] * width + lane;
        }
    }
    const ruelle_status status = call_umfpack(pool->ctx, f, &a, order);
    rue_drop(pool, a.index);
    rue_drop(pool, a.value);
    return status;
}

/* The transpose of the real blocks is the conjugate transpose; this undoes the conjugation. */
static void conjugate(const lu *f, double *x)
{
    for (int64_t i = 1; f->is_complex && i < f->size; i += 2) x[i] = -x[i];
}

static void solve(void *factor, bool transposed, double *x)
{
    lu *f = factor;
    for (int64_t i = 0; i < f->size; i++) f->right_side[i] = x[i];
    if (transposed) conjugate(f, f->right_side);
    const int64_t code =
        umfpack_dl_wsolve(transposed ? UMFPACK_A : UMFPACK_At, NULL, NULL, NULL, x, f->right_side,
                          f->numeric, f->control, NULL, f->index_work, f->work);
    if (transposed) conjugate(f, x);
    if (code != UMFPACK_OK) x[0] = NAN; /* the caller's residual check refuses it */
}

static void release(void *factor)
{
    umfpack_dl_free_numeric(&((lu *)factor)->numeric);
}

const rue_factor_method rue_umfpack_method = {"UMFPACK", 32, factorise, solve, release};
