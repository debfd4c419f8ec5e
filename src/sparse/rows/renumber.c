/* Renumbering moves whole rows. Their lengths travel first, so that each entry can then be written
 * straight to its place. The entries flow between two ranks at a time, through a small buffer. */
#include "sparse/transform.h"

enum {
    BUFFER_ENTRIES = 1 << 14,
    LOOK_AHEAD = 8, /* rows, at which their places are asked of memory */
    ENTRIES_AHEAD = 64,
    STREAM_TAG = 3
};

typedef struct entry {
    int64_t column;
    double value;
} entry;

/* The rows that go to one rank, or come from it, and how far their entries have moved. */
typedef struct stream {
    int64_t row;
    int64_t end;
    int64_t done; /* of that row */
} stream;

typedef struct move {
    const rue_matrix *from;
    const int64_t *index;
    int32_t *narrow_index; /* NULL, or the same in half the cache */
    rue_matrix *to;
    rue_route route;
    int32_t *leaving;  /* the rows of `from`, by the rank that they go to */
    int64_t *arriving; /* the rows of `to`, by the rank that they come from, */
    int64_t *length;   /* and the entries that each gets */
    entry *out;
    entry *in;
} move;

static inline void pack_entries(const move *m, int32_t i, int64_t begin, int64_t end, entry *out)
{
    const int32_t *column = m->from->column;
    const double *value = m->from->value;
    const int64_t *index = m->index;
    const int32_t *narrow = m->narrow_index;
    const int64_t ahead = rue_min(ENTRIES_AHEAD, rue_matrix_local_entries(m->from) - end);
    for (int64_t k = begin; k < end; k++) {
        if (narrow) __builtin_prefetch(&narrow[column[k + ahead]]);
        const int64_t j = narrow ? narrow[column[k]] : index[column[k]];
        /* An entry whose column is dropped travels as a 0, which tidying removes. */
        *out++ = j < 0 ? (entry){index[i], 0} : (entry){j, value[k]};
    }
}

static int pack(const move *m, stream *s)
{
    const rue_matrix *a = m->from;
    int count = 0;
    for (; s->row < s->end; s->row++, s->done = 0) {
        const int32_t i = m->leaving[s->row];
        const int64_t begin = a->start[i] + s->done;
        const int64_t end = rue_min(a->start[i + 1], begin + BUFFER_ENTRIES - count);
        pack_entries(m, i, begin, end, m->out + count);
        count += (int)(end - begin);
        s->done += end - begin;
        if (end < a->start[i + 1]) break;
    }
    return count;
}

static inline __attribute__((always_inline)) void look_ahead(const move *m, int64_t row)
{
    const rue_matrix *b = m->to;
    const int64_t at = b->start[m->arriving[row + LOOK_AHEAD] + 1];
    const int64_t length = m->length[row + LOOK_AHEAD];
    __builtin_prefetch(&b->start[m->arriving[row + 2 * LOOK_AHEAD] + 1], 1);
    __builtin_prefetch(&b->column[at], 1);
    __builtin_prefetch(&b->column[at + length], 1);
    __builtin_prefetch(&b->value[at], 1);
    __builtin_prefetch(&b->value[at + length / 2], 1);
    __builtin_prefetch(&b->value[at + length], 1);
}

static void unpack(const move *m, stream *s, const entry *entries, int64_t count)
{
    rue_matrix *b = m->to;
    for (; s->row < s->end; s->row++, s->done = 0) {
        const int64_t length = rue_min(m->length[s->row] - s->done, count);
        const int64_t at = b->start[m->arriving[s->row] + 1];
        if (s->row + 2 * LOOK_AHEAD < s->end) look_ahead(m, s->row);
        for (int64_t k = 0; k < length; k++) {
            b->column[at + k] = rue_matrix_local_column(b, entries[k].column);
            b->value[at + k] = entries[k].value;
        }
        b->start[m->arriving[s->row] + 1] += length;
        entries += length;
        count -= length;
        s->done += length;
        if (s->done < m->length[s->row]) break;
    }
}

/* Sends to the rank `shift` ahead, and receives from the one as far behind. */
static void exchange(const move *m, int shift)
{
    const ruelle_context *ctx = m->to->pool.ctx;
    const int ahead = (ctx->rank + shift) % ctx->ranks;
    const int behind = (ctx->rank + ctx->ranks - shift) % ctx->ranks;
    stream out = {m->route.send_start[ahead], m->route.send_start[ahead + 1], 0};
    stream in = {m->route.receive_start[behind], m->route.receive_start[behind + 1], 0};
    int64_t due = 0;
    for (int64_t j = in.row; j < in.end; j++) due += m->length[j];
    while (out.row < out.end || due > 0) {
        const int going = pack(m, &out);
        const int coming = (int)rue_min(due, BUFFER_ENTRIES);
        if (shift > 0)
            MPI_Sendrecv(m->out, going * (int)sizeof(entry), MPI_BYTE,
                         going ? ahead : MPI_PROC_NULL, STREAM_TAG, m->in,
                         coming * (int)sizeof(entry), MPI_BYTE, coming ? behind : MPI_PROC_NULL,
                         STREAM_TAG, ctx->comm, MPI_STATUS_IGNORE);
        unpack(m, &in, shift > 0 ? m->in : m->out, coming);
        due -= coming;
    }
}

static ruelle_status plan(move *m, const rue_layout *layout, rue_pool *pool)
{
    const rue_matrix *a = m->from;
    const int64_t buffer = rue_min(rue_matrix_global_entries(a), BUFFER_ENTRIES);
    int64_t *length = RUE_TAKE(pool, int64_t, a->rows);
    m->leaving = RUE_TAKE(pool, int32_t, a->rows);
    if (layout->total <= INT32_MAX) m->narrow_index = RUE_TAKE(pool, int32_t, a->columns);
    m->out = RUE_TAKE(pool, entry, buffer);
    m->in = RUE_TAKE(pool, entry, buffer);
    const ruelle_status status =
        rue_layout_route(layout, pool, a->rows, m->index, &m->route, &m->arriving);
    if (status) return status;
    for (int32_t j = 0; m->narrow_index && j < a->columns; j++)
        m->narrow_index[j] = (int32_t)rue_max(m->index[j], -1);
    for (int32_t i = 0; i < a->rows; i++) {
        length[i] = a->start[i + 1] - a->start[i];
        if (m->route.slot[i] >= 0) m->leaving[m->route.slot[i]] = i;
    }
    m->length = rue_route_send(&m->route, length, sizeof *length);
    rue_drop(pool, length);
    return m->length ? RUELLE_OK : RUELLE_ERR_MEMORY;
}

ruelle_status rue_matrix_renumber(const rue_matrix *a, int64_t *index, const rue_layout *layout,
                                  rue_matrix **renumbered)
{
    rue_pool pool = rue_pool_make(a->pool.ctx);
    move m = {.from = a, .index = index};
    *renumbered = NULL;
    rue_halo_update(&a->halo, index, 1);
    ruelle_status status = plan(&m, layout, &pool);
    int64_t entries = 0;
    for (int64_t j = 0; !status && j < m.route.received; j++) entries += m.length[j];
    if (!status) status = rue_matrix_begin(pool.ctx, layout->count, entries, renumbered);
    if (!status) {
        m.to = *renumbered;
        for (int64_t j = 0; j < m.route.received; j++)
            m.to->start[m.arriving[j] + 1] += m.length[j];
        rue_matrix_open_rows(m.to);
        for (int shift = 0; shift < pool.ctx->ranks; shift++) exchange(&m, shift);
    }
    rue_pool_free(&pool);
    return status ? status : rue_matrix_finish(*renumbered);
}
