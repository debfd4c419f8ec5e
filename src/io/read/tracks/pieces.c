#include "io/read/tracks/pieces.h"

#include "model/counts.h"

#include <string.h>

enum {
    BLOCK = 1 << 15,
    GLANCE = 1 << 8 /* ids, which are tested for new extremes together */
};

/* Whether the ids lie between the second lowest so far and the second highest, as most soon do. */
static bool are_unremarkable(const rue_extremes *extremes, const int64_t ids[GLANCE])
{
    const double low = -extremes->top[1][1];
    const double high = extremes->top[0][1];
    if (!(low <= high && high < 0x1p63)) return false;
    uint64_t signs = 0;
    for (int k = 0; k < GLANCE; k++)
        signs |= ((uint64_t)ids[k] - (uint64_t)low) | ((uint64_t)high - (uint64_t)ids[k]);
    return signs <= INT64_MAX;
}

static void note_extremes(rue_pieces *pieces, int64_t count)
{
    rue_extremes extremes = pieces->extremes;
    for (int64_t begin = 0; begin < count; begin += GLANCE) {
        const int64_t end = rue_min(begin + GLANCE, count);
        if (end - begin == GLANCE && are_unremarkable(&extremes, pieces->ids + begin)) continue;
        for (const int64_t *id = pieces->ids + begin; id < pieces->ids + end; id++)
            rue_extremes_add(&extremes, *id < 0 ? NAN : (double)*id);
    }
    pieces->extremes = extremes;
}

static ruelle_status count_piece(rue_pieces *pieces, int64_t own)
{
    ruelle_counts *counts = pieces->counts;
    note_extremes(pieces, own);
    counts->weighting.trajectory = pieces->name;
    const ruelle_status status =
        ruelle_counts_add_piece(counts, pieces->first, own, pieces->length, pieces->ids);
    counts->weighting.trajectory = 0;
    return status;
}

void rue_pieces_begin(rue_pieces *pieces, uint64_t name, int64_t first)
{
    pieces->name = name;
    pieces->first = first;
    pieces->own = pieces->length = 0;
}

ruelle_status rue_pieces_make_space(rue_pieces *pieces)
{
    /* A lag of frames is carried from block to block, so a block is at least two lags long. The
     * frames of a gap may also run past the last that is needed. */
    const int64_t lag = pieces->counts->lag;
    const int64_t done = rue_min(pieces->own, pieces->length - lag);
    if (pieces->capacity / 2 < lag || done == 0) {
        const int64_t capacity = rue_max(2 * pieces->capacity, BLOCK);
        int64_t *ids = rue_retake(pieces->pool, pieces->ids, capacity, sizeof *ids);
        if (!ids) return RUELLE_ERR_MEMORY;
        pieces->ids = ids;
        pieces->capacity = capacity;
        return RUELLE_OK;
    }
    const ruelle_status status = count_piece(pieces, done);
    pieces->first += done;
    pieces->own -= done;
    pieces->length -= done;
    memmove(pieces->ids, pieces->ids + done, (size_t)pieces->length * sizeof *pieces->ids);
    return status;
}

ruelle_status rue_pieces_end(rue_pieces *pieces)
{
    return pieces->own > 0 ? count_piece(pieces, pieces->own) : RUELLE_OK;
}

static ruelle_status begin_for_walk(void *pieces, uint64_t name, int64_t first)
{
    rue_pieces_begin(pieces, name, first);
    return RUELLE_OK;
}

static ruelle_status add_for_walk(void *pieces, const rue_element *state, bool is_own)
{
    return rue_pieces_add(pieces, state ? state->integer : -1, is_own);
}

static ruelle_status end_for_walk(void *pieces)
{
    return rue_pieces_end(pieces);
}

rue_frame_sink rue_pieces_as_sink(rue_pieces *pieces)
{
    return (rue_frame_sink){pieces, pieces->counts->lag, begin_for_walk, add_for_walk,
                            end_for_walk};
}
