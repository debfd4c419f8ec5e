/* The state of a run is a store, replaced whole at each save. Its results only grow, so they go to
 * a plain file of doubles, which is flushed before the store that vouches for its first rows. */
#include "io/store/store.h"
#include "response/run/response.h"

#include "core/hash.h"
#include "sparse/vector.h"

#include <ruelle/checkpoint.h>

#include <stdio.h>
#include <string.h>
#include <unistd.h>

enum {
    BLOCK_NUMBERS = 1 << 14
};

/* The whole numbers of a checkpoint. */
enum {
    FORCING_HASH,
    OPTIONS_HASH,
    ROWS_HASH,
    STEP,
    NEGATIVE_STEPS,
    FIRST_NEGATIVE_STEP,
    COUNTERS
};

struct ruelle_checkpoint {
    rue_pool pool;
    ruelle_response *response;
    const char *path;
    char *rows_path;
    FILE *rows; /* on rank 0 */
    int64_t width;
    int64_t recorded_steps;
    int64_t counters[COUNTERS];
    double prints[RUE_FINGERPRINTS];
    double *block;
    double *lane;
    double *stored_lane; /* this rank's part of it in the file */
};

static int64_t hash_numbers(int64_t hash, int64_t count, const double *numbers)
{
    for (int64_t k = 0; k < count; k++) {
        uint64_t bits = 0;
        memcpy(&bits, &numbers[k], sizeof bits);
        hash = (int64_t)rue_hash((uint64_t)hash ^ bits);
    }
    return hash;
}

static ruelle_status identify(ruelle_checkpoint *c, const ruelle_forcing *forcing)
{
    const ruelle_response *r = c->response;
    const ruelle_response_options *o = &r->options;
    const double options[] = {o->order,
                              o->scenarios,
                              o->split,
                              r->modal.count,
                              o->total,
                              o->exact,
                              o->eps,
                              r->setup.perturbations,
                              r->setup.observables};
    c->counters[OPTIONS_HASH] = hash_numbers(0, sizeof options / sizeof *options, options);
    c->counters[OPTIONS_HASH] =
        hash_numbers(c->counters[OPTIONS_HASH], r->wiring.knot_count, r->wiring.knots);
    /* Double precision leaves the hash as release 1.0 had it. */
    if (o->precision != RUELLE_PRECISION_DOUBLE)
        c->counters[OPTIONS_HASH] =
            hash_numbers(c->counters[OPTIONS_HASH], 1, &(double){o->precision});
    ruelle_status status = rue_fingerprint(&r->setup, c->prints);
    if (r->wiring.signals == 0) {
        c->counters[FORCING_HASH] = forcing->steps;
        return status;
    }
    const int64_t at_once = rue_max(1, BLOCK_NUMBERS / r->wiring.signals);
    for (int64_t done = 0; !status && done < forcing->steps; done += at_once) {
        const int64_t steps = rue_min(at_once, forcing->steps - done);
        status = rue_agree_on_cancel(c->pool.ctx);
        if (!status)
            status = rue_agree(c->pool.ctx, forcing->read(forcing->user, done, steps, c->block));
        c->counters[FORCING_HASH] =
            hash_numbers(c->counters[FORCING_HASH], steps * r->wiring.signals, c->block);
    }
    return status;
}

/* The small arrays of a run, which every rank holds alike. The amplitudes are saved with their
 * couplings, since a repeated eigenvalue may get other vectors next time. */
static void move_small(rue_store *store, const ruelle_response *r)
{
    const rue_rounding *rounding = rue_propagator_rounding(r->propagator);
    const struct {
        const char *name;
        int64_t count;
        void *data;
    } parts[] = {{"amplitudes", 2 * (int64_t)r->options.scenarios * r->modal.count, r->amplitudes},
                 {"inputs", 2 * (int64_t)r->setup.perturbations * r->modal.count, r->modal.input},
                 {"outputs", 2 * (int64_t)r->setup.observables * r->modal.count, r->modal.output},
                 {"peaks", (int64_t)r->options.scenarios * r->setup.observables * r->options.order,
                  r->peaks},
                 {"gains", r->watch.seen ? 2 * r->setup.perturbations : 0, r->watch.seen},
                 {"rounding", rounding ? rounding->count : 0, rounding ? rounding->numbers : NULL}};
    for (size_t k = 0; k < sizeof parts / sizeof *parts; k++) {
        if (parts[k].count == 0) continue;
        if (store->writing)
            rue_store_put_shared(store, parts[k].name, H5T_NATIVE_DOUBLE, parts[k].count,
                                 parts[k].data);
        else
            rue_store_get_shared(store, parts[k].name, H5T_NATIVE_DOUBLE, parts[k].count,
                                 parts[k].data);
    }
}

/* In the file, state i lies at position[i] of each lane. */
static void move_lanes(rue_store *store, const ruelle_checkpoint *c, const int64_t *position)
{
    const ruelle_response *r = c->response;
    const rue_layout *layout = &r->setup.model->p->layout;
    const int64_t length = layout->total * r->wiring.lanes;
    rue_stored lanes = store->writing
                           ? rue_stored_create(store, "lanes", H5T_NATIVE_DOUBLE, false, length)
                           : rue_stored_open(store, "lanes", H5T_NATIVE_DOUBLE);
    const size_t size = sizeof *c->lane;
    ruelle_status status = store->status;
    for (int lane = 0; !status && lane < r->wiring.lanes; lane++) {
        const int64_t first = lane * layout->total + layout->first;
        if (store->writing) {
            rue_fill(layout->count, 0, c->lane);
            rue_propagator_add_lane(r->propagator, lane, c->lane);
            status =
                rue_layout_place(layout, c->stored_lane, size, layout->count, position, c->lane);
            rue_stored_write(&lanes, first, layout->count, c->stored_lane);
        } else {
            rue_stored_read(&lanes, first, layout->count, c->stored_lane);
            status =
                rue_layout_fetch(layout, c->stored_lane, size, layout->count, position, c->lane);
            rue_propagator_set_lane(r->propagator, lane, c->lane);
        }
    }
    if (status) store->status = status;
    rue_stored_close(&lanes);
}

/* Brings the prints of an open checkpoint up to date, and returns where its lanes hold each state:
 * by rising id, or in the order of release 1.0. */
static const int64_t *migrate(rue_store *store, const rue_setup *setup, double *prints)
{
    if (store->status || store->version >= RUE_FORMAT_IN_BLOCKS) return setup->model->kept_position;
    int64_t *position = RUE_TAKE(&store->pool, int64_t, setup->rows);
    store->status = rue_pool_agree(&store->pool);
    if (!store->status) store->status = rue_fingerprint_migrate(setup, prints, position);
    return position;
}

static ruelle_status restore(ruelle_checkpoint *c)
{
    ruelle_response *r = c->response;
    int64_t saved[COUNTERS] = {0};
    double prints[RUE_FINGERPRINTS] = {0};
    rue_store store;
    rue_store_open(c->pool.ctx, c->path, "checkpoint", &store);
    rue_store_get_shared(&store, "counters", H5T_NATIVE_INT64, COUNTERS, saved);
    rue_store_get_shared(&store, "fingerprints", H5T_NATIVE_DOUBLE, RUE_FINGERPRINTS, prints);
    const int64_t *position = migrate(&store, &r->setup, prints);
    const char *differs = rue_fingerprint_mismatch(&r->setup, prints, c->prints);
    if (!differs && saved[OPTIONS_HASH] != c->counters[OPTIONS_HASH]) differs = "options";
    if (!differs && saved[FORCING_HASH] != c->counters[FORCING_HASH]) differs = "forcing";
    if (!store.status && differs)
        store.status =
            rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                     "%s: this is a checkpoint of other inputs: its %s would have to be the "
                     "same; remove it, or name another file",
                     c->path, differs);
    move_small(&store, r);
    move_lanes(&store, c, position);
    const ruelle_status status = rue_store_close(&store);
    if (status) return status;
    memcpy(c->counters, saved, sizeof saved);
    c->recorded_steps = r->step = saved[STEP];
    r->watch.negative_steps = saved[NEGATIVE_STEPS];
    r->watch.first_negative_step = saved[FIRST_NEGATIVE_STEP];
    return RUELLE_OK;
}

static ruelle_status rows_failure(const ruelle_checkpoint *c, const char *action)
{
    return rue_file_fail(c->pool.ctx, c->rows_path, action);
}

/* Rows past those that the checkpoint vouches for will be overwritten. */
static ruelle_status open_rows(ruelle_checkpoint *c, bool resuming)
{
    c->rows = fopen(c->rows_path, resuming ? "r+b" : "w+b");
    if (!c->rows) return rows_failure(c, "open it");
    int64_t hash = 0;
    int64_t left = c->recorded_steps * c->width;
    for (int64_t count = 0; left > 0; left -= count) {
        count =
            (int64_t)fread(c->block, sizeof(double), (size_t)rue_min(left, BLOCK_NUMBERS), c->rows);
        if (count == 0) break;
        hash = hash_numbers(hash, count, c->block);
    }
    if (left == 0 && hash == c->counters[ROWS_HASH]) return RUELLE_OK;
    return rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                    "%s: it is truncated or corrupted; remove %s to start again", c->rows_path,
                    c->path);
}

static ruelle_status attach(ruelle_checkpoint *c, const ruelle_forcing *forcing, const char *path)
{
    ruelle_context *ctx = c->pool.ctx;
    const ruelle_response *r = c->response;
    if (!r->propagator || r->step != 0)
        return rue_fail(ctx, RUELLE_ERR_INPUT,
                        "a checkpoint needs the full engine, and a run at step 0");
    const size_t size = strlen(path) + sizeof ".rows";
    c->width = ruelle_response_width(r);
    c->path = rue_take_text(&c->pool, path);
    c->rows_path = RUE_TAKE(&c->pool, char, (int64_t)size);
    c->block = RUE_TAKE(&c->pool, double, BLOCK_NUMBERS + r->wiring.signals);
    c->lane = RUE_TAKE(&c->pool, double, r->setup.rows);
    c->stored_lane = RUE_TAKE(&c->pool, double, r->setup.rows);
    ruelle_status status = rue_pool_agree(&c->pool);
    if (status) return status;
    snprintf(c->rows_path, size, "%s.rows", path);

    const bool resuming = rue_allreduce_any(ctx, ctx->rank == 0 && access(path, F_OK) == 0);
    status = identify(c, forcing);
    rue_hold_cancel(ctx); /* a run that is restored in part is of no use */
    if (!status && resuming) status = restore(c);
    rue_release_cancel(ctx);
    return status ? status : rue_agree(ctx, ctx->rank == 0 ? open_rows(c, resuming) : RUELLE_OK);
}

ruelle_status ruelle_checkpoint_open(ruelle_response *response, const ruelle_forcing *forcing,
                                     const char *path, ruelle_checkpoint **checkpoint)
{
    ruelle_checkpoint *c = RUE_NEW(response->pool.ctx, ruelle_checkpoint);
    if (c) c->response = response;
    const ruelle_status status = c ? attach(c, forcing, path) : RUELLE_ERR_MEMORY;
    if (status) ruelle_checkpoint_destroy(c);
    *checkpoint = status ? NULL : c;
    return status;
}

void ruelle_checkpoint_destroy(ruelle_checkpoint *checkpoint)
{
    if (!checkpoint) return;
    if (checkpoint->rows) fclose(checkpoint->rows);
    rue_pool_free(&checkpoint->pool);
}

static bool seek_row(const ruelle_checkpoint *c, int64_t step)
{
    return fseeko(c->rows, (off_t)(step * c->width) * (off_t)sizeof(double), SEEK_SET) == 0;
}

ruelle_status ruelle_checkpoint_replay(ruelle_checkpoint *checkpoint, int64_t first, int64_t steps,
                                       double *results)
{
    const ruelle_checkpoint *c = checkpoint;
    const size_t count = (size_t)(steps * c->width);
    if (first < 0 || steps < 0 || first + steps > c->recorded_steps)
        return rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                        "the checkpoint holds only %" PRId64 " steps", c->recorded_steps);
    const bool done = !c->rows || (seek_row(c, first) &&
                                   fread(results, sizeof *results, count, c->rows) == count);
    const ruelle_status status =
        rue_agree(c->pool.ctx, done ? RUELLE_OK : rows_failure(c, "read it"));
    if (!status) rue_broadcast(c->pool.ctx, 0, results, count * sizeof *results);
    return status;
}

ruelle_status ruelle_checkpoint_record(ruelle_checkpoint *checkpoint, int64_t steps,
                                       const double *results)
{
    ruelle_checkpoint *c = checkpoint;
    const size_t count = (size_t)(steps * c->width);
    const bool done = !c->rows || (seek_row(c, c->recorded_steps) &&
                                   fwrite(results, sizeof *results, count, c->rows) == count);
    c->counters[ROWS_HASH] = hash_numbers(c->counters[ROWS_HASH], (int64_t)count, results);
    c->recorded_steps += steps;
    return rue_agree(c->pool.ctx, done ? RUELLE_OK : rows_failure(c, "write it"));
}

static ruelle_status write_state(ruelle_checkpoint *c)
{
    const ruelle_response *r = c->response;
    c->counters[STEP] = r->step;
    c->counters[NEGATIVE_STEPS] = r->watch.negative_steps;
    c->counters[FIRST_NEGATIVE_STEP] = r->watch.first_negative_step;
    rue_propagator_settle(r->propagator);
    const rue_rounding *rounding = rue_propagator_rounding(r->propagator);
    const int64_t small = 4 * c->width + (rounding ? rounding->count : 0) +
                          2 * (int64_t)r->setup.perturbations * (1 + r->modal.count) + COUNTERS +
                          RUE_FINGERPRINTS;
    rue_store store;
    rue_store_create_version(c->pool.ctx, c->path, "checkpoint", RUE_FORMAT_IN_BLOCKS,
                             8 * (r->setup.model->info.states * r->wiring.lanes + small), &store);
    rue_store_put_shared(&store, "counters", H5T_NATIVE_INT64, COUNTERS, c->counters);
    rue_store_put_shared(&store, "fingerprints", H5T_NATIVE_DOUBLE, RUE_FINGERPRINTS, c->prints);
    move_small(&store, r);
    move_lanes(&store, c, r->setup.model->kept_position);
    return rue_store_close(&store);
}

ruelle_status ruelle_checkpoint_save(ruelle_checkpoint *checkpoint)
{
    ruelle_checkpoint *c = checkpoint;
    const ruelle_response *r = c->response;
    if (c->recorded_steps != r->step)
        return rue_fail(c->pool.ctx, RUELLE_ERR_INPUT,
                        "the results of every step must be recorded before a checkpoint is saved");
    const bool flushed = !c->rows || (fflush(c->rows) == 0 && fsync(fileno(c->rows)) == 0);
    ruelle_status status =
        rue_agree(c->pool.ctx, flushed ? RUELLE_OK : rows_failure(c, "write it"));
    if (status) return status;

    rue_hold_cancel(c->pool.ctx);
    status = write_state(c);
    rue_release_cancel(c->pool.ctx);
    return status;
}
