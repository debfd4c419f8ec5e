#include "response/full/propagator.h"

#include "kernels/subnormals.h"
#include "response/full/stretches.h"

enum {
    STEPS_BETWEEN_PROJECTIONS = 512
};

struct rue_propagator {
    rue_pool pool;
    rue_wiring wiring;
    rue_stepper stepper; /* in double precision */
    int64_t steps_taken; /* by it */
    bool is_single;
    rue_stretches stretches;
};

static void describe(const rue_propagator *p)
{
    const rue_tiles *t = p->is_single ? &p->stretches.narrow.tiles : &p->stepper.tiles;
    rue_log(p->pool.ctx, RUELLE_DETAIL,
            "propagating on %s slices, %d steps a wave, with the %s kernels%s",
            t->plane ? "banded" : "sorted", t->wavefront.steps, rue_kernels()->name,
            p->is_single ? " in single precision" : "");
}

ruelle_status rue_propagator_create_in(ruelle_precision precision, const rue_setup *setup,
                                       const rue_wiring *wiring, rue_propagator **propagator)
{
    ruelle_context *ctx = setup->model->pool.ctx;
    *propagator = NULL;
    if (precision != RUELLE_PRECISION_DOUBLE && precision != RUELLE_PRECISION_SINGLE)
        return rue_fail(ctx, RUELLE_ERR_INPUT, "there is no precision %d", (int)precision);
    rue_propagator *p = *propagator = RUE_NEW(ctx, rue_propagator);
    if (!p) return RUELLE_ERR_MEMORY;
    p->wiring = *wiring;
    p->stepper = (rue_stepper){.setup = setup, .wiring = &p->wiring};
    /* Without a reading, an overflow would go unnoticed. */
    p->is_single = precision == RUELLE_PRECISION_SINGLE && setup->observables > 0;
    ruelle_status status = rue_tiles_make(setup, wiring, &p->pool, &p->stepper.tiles);
    if (!status) status = rue_stepper_allocate(&p->stepper, &p->pool);
    if (!status && p->is_single) status = rue_stretches_make(&p->stepper, &p->pool, &p->stretches);
    if (!status) describe(p);
    return status;
}

ruelle_status rue_propagator_create(const rue_setup *setup, const rue_wiring *wiring,
                                    rue_propagator **propagator)
{
    return rue_propagator_create_in(RUELLE_PRECISION_DOUBLE, setup, wiring, propagator);
}

void rue_propagator_destroy(rue_propagator *propagator)
{
    if (!propagator) return;
    rue_matrix_destroy(propagator->stepper.tiles.m);
    rue_pool_free(&propagator->pool);
}

void rue_propagator_add_lane(const rue_propagator *propagator, int lane, double *vector)
{
    const rue_tiles *t = &propagator->stepper.tiles;
    const double *x = t->x[0];
    for (int32_t i = 0; i < t->m->rows; i++) vector[i] += x[rue_tiles_index(t, i, lane)];
    if (propagator->is_single) rue_stretches_add_change(&propagator->stretches, lane, vector);
}

void rue_propagator_set_lane(rue_propagator *propagator, int lane, const double *vector)
{
    const rue_tiles *t = &propagator->stepper.tiles;
    double *x = t->x[0];
    for (int32_t i = 0; i < t->m->rows; i++) x[rue_tiles_index(t, i, lane)] = vector[i];
}

/* Returns how many of the steps it took. */
static int64_t step_in_double(rue_propagator *p, int64_t steps, const double *forcing,
                              double *readings)
{
    const int64_t until_projection =
        STEPS_BETWEEN_PROJECTIONS - p->steps_taken % STEPS_BETWEEN_PROJECTIONS;
    steps = rue_min(steps, until_projection);
    rue_step(&p->stepper, steps, forcing, readings);
    p->steps_taken += steps;
    if (steps == until_projection) rue_restore_global_mass(&p->stepper);
    return steps;
}

void rue_propagate(rue_propagator *propagator, int64_t steps, const double *forcing,
                   double *readings)
{
    rue_propagator *p = propagator;
    const unsigned mode = rue_begin_flushing();
    while (steps > 0) {
        const int64_t taken = p->is_single && rue_stretches_are_in_range(&p->stretches)
                                  ? rue_stretches_step(&p->stretches, steps, forcing, readings)
                                  : step_in_double(p, steps, forcing, readings);
        if (p->is_single) rue_rounding_note_global_peaks(&p->stretches.rounding, taken, readings);
        forcing += taken * p->wiring.signals;
        readings += taken * p->stepper.reading_rows * p->wiring.lanes;
        steps -= taken;
    }
    rue_end_flushing(mode);
}

void rue_propagator_settle(rue_propagator *propagator)
{
    const unsigned mode = rue_begin_flushing();
    if (propagator->is_single) rue_stretches_settle(&propagator->stretches);
    rue_end_flushing(mode);
}

const rue_rounding *rue_propagator_rounding(const rue_propagator *propagator)
{
    return propagator->is_single ? &propagator->stretches.rounding : NULL;
}
