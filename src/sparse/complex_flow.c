#include "sparse/complex_flow.h"

#include <string.h>

enum {
    STREAM_AHEAD = 2 * RUE_LOOK_AHEAD /* entries */
};

static inline void add(rue_complex_sum *sum, rue_pair term)
{
    const rue_pair high = sum->high + term;
    const rue_pair taken = high - sum->high;
    sum->low += (sum->high - (high - taken)) + (term - taken);
    sum->high = high;
}

static inline void merge(rue_complex_sum *sum, rue_complex_sum other)
{
    add(sum, other.high);
    sum->low += other.low;
}

void rue_matrix_complex_net_flow(const rue_matrix *a, const rue_pair *x, rue_complex_sum *y)
{
    const rue_csr csr = rue_matrix_csr(a);
    memset(y + a->rows, 0, (size_t)(a->columns - a->rows) * sizeof *y);
    for (int32_t i = 0; i < a->rows; i++) {
        const rue_pair mass = x[i];
        rue_complex_sum out = {{0, 0}, {0, 0}};
        for (int64_t k = csr.start[i], end = csr.start[i + 1]; k < end; k++) {
            __builtin_prefetch(csr.value + k + STREAM_AHEAD);
            if (csr.column[k] == i) continue;
            const rue_pair flow = csr.value[k] * mass;
            add(&y[csr.column[k]], flow);
            add(&out, -flow);
        }
        merge(&y[i], out);
    }
    const rue_complex_sum *arrived = rue_halo_collect(&a->halo, y, RUE_COMPLEX_FLOW_WIDTH);
    for (int64_t k = 0; k < a->halo.shared_count; k++)
        merge(&y[a->halo.shared_items[k]], arrived[k]);
}
