/* The public calls for Koopman modes, the leading eigenvalues and eigenvectors of P. No
 * numerical method is here; compute_modes goes through the files that hold them:
 *
 * 1. koopman.c balances P into the operator S, and deflates the eigenvalue 1.
 * 2. search.c chooses among the eigensolvers, and has ritz.c confirm each eigenpair.
 *    conditioning.c asks whether the residuals vouch for the eigenvalues.
 * 3. Eigenvalues become implied timescales, -lag / ln |lambda|.
 * 4. vectors.c turns the eigenvectors of S into the right and left eigenvectors of P.
 * 5. timescale_response.c finds how the timescales move under a perturbation. */
#include "spectrum/modes.h"

#include "sparse/vector.h"
#include "spectrum/conditioning.h"
#include "spectrum/search.h"

/* One mode past those asked for may only complete a pair, so a response looks at two. */
static const int modes_beyond = 2;

/* Only `count` must be set. */
typedef struct request {
    int count;
    ruelle_vectors vectors;
    const ruelle_modes *near;
    const rue_mode_push *push;
    bool by_real_part;
    rue_mode_choice choose;
} request;

/* The graph tells how many eigenvalues lie on the unit circle, which rounding would blur. */
static ruelle_mode describe(const rue_koopman *k, int index, rue_ritz_value rate)
{
    const ruelle_model_info *info = &k->model->info;
    const bool is_one = index < info->closed_classes;
    const bool on_circle = is_one || (!k->by_real_part && index < info->period);
    const double decay = on_circle ? 0 : fmax(0, rue_ritz_decay(rate));
    return (ruelle_mode){.real = is_one ? 1 : 1 - rate.real,
                         .imag = rate.imag == 0 ? 0 : -rate.imag,
                         .modulus = exp(-decay),
                         .timescale = decay > 0 ? (double)info->lag / decay : INFINITY,
                         .residual = rate.residual};
}

static void warn(const ruelle_model *model, const ruelle_modes *modes, int asked)
{
    const ruelle_context *ctx = model->pool.ctx;
    if (modes->count > asked)
        rue_log(ctx, RUELLE_NOTE, "giving %d modes, since %d would cut a conjugate pair",
                modes->count, asked);
    if (modes->count < asked)
        rue_log(ctx, RUELLE_NOTE, "giving all %d modes that the chain has", modes->count);
    if (modes->is_cut && modes->right)
        rue_log(
            ctx, RUELLE_WARNING,
            "mode %d has a repeated eigenvalue, and not all its copies were asked for, so which "
            "of them are given is arbitrary, as is all that is made of their vectors; ask for "
            "more modes, or for fewer",
            modes->count);
    if (model->info.period > 1)
        rue_log(ctx, RUELLE_WARNING,
                "the chain has period %" PRId64
                ", so as many modes, and the responses that they carry, do not decay",
                model->info.period);
    int last_doubtful = 0;
    for (int64_t j = model->info.closed_classes; j < modes->count; j++)
        if (rue_timescale_is_doubtful(modes->rates[j], modes->rates[modes->count - 1]))
            last_doubtful = (int)j + 1;
    if (last_doubtful)
        rue_log(ctx, RUELLE_WARNING,
                "up to mode %d the eigenvalues are too close to 1 for their residuals to vouch for "
                "the timescales; more modes, or a lower tolerance%s, may resolve them",
                last_doubtful, RUE_HINT(ctx, "tolerance", NULL));
}

static ruelle_status take_results(const rue_koopman *k, const rue_ritz *ritz,
                                  ruelle_vectors vectors, ruelle_modes *modes)
{
    const int first = k->deflation != NULL;
    const int64_t n = modes->rows = k->rows;
    modes->model = k->model;
    modes->lag = (double)k->model->info.lag;
    modes->count = first + ritz->count;
    modes->is_cut = ritz->is_cut;
    modes->values = RUE_TAKE(&modes->pool, ruelle_mode, modes->count);
    modes->rates = RUE_TAKE(&modes->pool, rue_ritz_value, modes->count);
    if (vectors != RUELLE_VECTORS_NONE)
        modes->right = RUE_TAKE(&modes->pool, double, (modes->count * n));
    if (vectors == RUELLE_VECTORS_BOTH)
        modes->left = RUE_TAKE(&modes->pool, double, (modes->count * n));
    const ruelle_status status = rue_pool_agree(&modes->pool);
    if (status) return status;
    for (int j = first; j < modes->count; j++) modes->rates[j] = ritz->values[j - first];
    for (int j = 0; j < modes->count; j++) modes->values[j] = describe(k, j, modes->rates[j]);
    if (modes->right) rue_copy(ritz->count * n, ritz->vectors, modes->right + first * n);
    return RUELLE_OK;
}

static ruelle_status cut_for_response(int count, ruelle_modes *modes)
{
    const int found = modes->count;
    if (count < found) modes->count = count + (modes->values[count - 1].imag > 0);
    modes->beyond = found - modes->count;
    modes->is_cut = false; /* timescale_response.c judges that by the modes beyond */
    modes->timescales_order1 = RUE_TAKE(&modes->pool, double, modes->count);
    return rue_pool_agree(&modes->pool);
}

static void cut_by_choice(const request *r, ruelle_modes *modes)
{
    const int found = modes->count;
    modes->count = r->choose(modes, r->count - 1);
    if (modes->count < found)
        modes->is_cut =
            rue_ritz_are_copies(modes->rates[modes->count - 1], modes->rates[modes->count]);
}

static ruelle_status compute_modes(ruelle_model *model, const request *r, ruelle_modes *modes)
{
    const ruelle_vectors vectors = r->vectors;
    const int sought =
        (int)rue_min((int64_t)r->count + (r->push ? modes_beyond : 0), model->info.states);
    rue_koopman *k = NULL;
    rue_ritz ritz = {.pool = rue_pool_make(model->pool.ctx)};
    ruelle_status status = vectors == RUELLE_VECTORS_NONE ? rue_koopman_create_rough(model, &k)
                                                          : rue_koopman_create(model, false, &k);
    if (!status) k->by_real_part = r->by_real_part;
    if (!status && r->near && r->near->right) {
        k->near_count = r->near->count;
        k->near = r->near->right;
    }
    if (!status) status = rue_find_modes(k, sought - (k->deflation != NULL), &ritz);
    /* Matching left vectors is the stricter check, and a replica relies on that of its model. */
    if (!status && vectors != RUELLE_VECTORS_BOTH && !r->near)
        status = rue_check_conditioning(k, &ritz);
    if (!status) status = take_results(k, &ritz, vectors, modes);
    rue_pool_free(&ritz.pool);
    if (!status && r->choose) cut_by_choice(r, modes);
    if (!status && r->push) status = cut_for_response(r->count, modes);
    if (!status && modes->right) status = rue_modes_finish_right(k, modes);
    if (!status && modes->left) status = rue_modes_find_left(k, modes);
    if (!status && modes->left && modes->matched < modes->count && !r->push)
        status = rue_modes_unmatched(modes);
    if (!status && r->push) status = rue_modes_respond(k, r->push, modes);
    if (!status) warn(model, modes, r->choose ? modes->count : r->count);
    rue_koopman_destroy(k);
    return status;
}

static ruelle_status create(ruelle_model *model, request r, ruelle_modes **modes)
{
    ruelle_context *ctx = model->pool.ctx;
    *modes = NULL;
    if (r.count < 1)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "ask for at least 1 mode, not %d", r.count);
    ruelle_modes *made = RUE_NEW(ctx, ruelle_modes);
    if (!made) return RUELLE_ERR_MEMORY;
    const ruelle_status status = compute_modes(model, &r, made);
    if (status)
        ruelle_modes_destroy(made);
    else
        *modes = made;
    return status;
}

ruelle_status ruelle_modes_compute(ruelle_model *model, int count, ruelle_vectors vectors,
                                   ruelle_modes **modes)
{
    return create(model, (request){.count = count, .vectors = vectors}, modes);
}

ruelle_status rue_modes_compute_slowest(ruelle_model *model, int count, ruelle_vectors vectors,
                                        rue_mode_choice choose, ruelle_modes **modes)
{
    const request r = {.count = count, .vectors = vectors, .by_real_part = true, .choose = choose};
    return create(model, r, modes);
}

ruelle_status ruelle_modes_compute_near(ruelle_model *model, const ruelle_modes *near,
                                        ruelle_modes **modes)
{
    *modes = NULL;
    if (rue_allreduce_any(model->pool.ctx, near->rows != model->p->rows))
        return rue_fail(model->pool.ctx, RUELLE_ERR_INPUT, "the modes are over other states");
    return create(model, (request){.count = near->count, .near = near}, modes);
}

ruelle_status ruelle_modes_compute_response(ruelle_model *model, int count, int perturbation_count,
                                            ruelle_perturbation *const *perturbations,
                                            ruelle_modes **modes)
{
    ruelle_context *ctx = model->pool.ctx;
    *modes = NULL;
    if (perturbation_count < 1) return rue_fail(ctx, RUELLE_ERR_INPUT, "there is no perturbation");
    for (int a = 0; a < perturbation_count; a++)
        if (!perturbations[a] || perturbations[a]->model != model)
            return rue_fail(ctx, RUELLE_ERR_INPUT, "perturbation %d was not made for this model",
                            a + 1);
    const rue_mode_push push = {perturbation_count, perturbations};
    return create(model, (request){.count = count, .vectors = RUELLE_VECTORS_BOTH, .push = &push},
                  modes);
}

const double *ruelle_modes_timescales_order1(const ruelle_modes *modes)
{
    return modes->timescales_order1;
}

double ruelle_modes_period(const ruelle_modes *modes, int index)
{
    const double angle = fabs(atan2(modes->values[index].imag, modes->values[index].real));
    return angle > 0 ? 2 * M_PI * modes->lag / angle : INFINITY;
}

void ruelle_modes_destroy(ruelle_modes *modes)
{
    if (modes) rue_pool_free(&modes->pool);
}

int ruelle_modes_count(const ruelle_modes *modes)
{
    return modes->count;
}

const ruelle_mode *ruelle_modes_values(const ruelle_modes *modes)
{
    return modes->values;
}

static ruelle_status unpack(const ruelle_modes *modes, const double *packed, int index,
                            double *real, double *imag)
{
    if (!packed)
        return rue_fail(modes->pool.ctx, RUELLE_ERR_INPUT, "these vectors were not asked for");
    if (index < 0 || index >= modes->count)
        return rue_fail(modes->pool.ctx, RUELLE_ERR_INPUT, "there is no mode at index %d", index);
    const int64_t n = modes->rows;
    const double side = modes->values[index].imag;
    const double *pair = packed + (side < 0 ? index - 1 : index) * n;
    rue_copy(n, pair, real);
    for (int64_t i = 0; imag && i < n; i++)
        imag[i] = side == 0 ? 0 : copysign(1, side) * pair[n + i];
    return RUELLE_OK;
}

ruelle_status ruelle_modes_right(const ruelle_modes *modes, int index, double *real, double *imag)
{
    return unpack(modes, modes->right, index, real, imag);
}

ruelle_status ruelle_modes_left(const ruelle_modes *modes, int index, double *real, double *imag)
{
    if (modes->left && index >= modes->matched && index < modes->count)
        return rue_modes_unmatched(modes);
    return unpack(modes, modes->left, index, real, imag);
}
