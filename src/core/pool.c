#include "core/pool.h"

#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#if defined(__SANITIZE_ADDRESS__) || defined(RUE_FUZZ)
#define SANITIZED
#include <sanitizer/asan_interface.h>
#endif

enum {
    ALIGNMENT = 64,
    /* From this size on, a block is mapped: freeing it then returns its pages to the system. */
    LARGE = 1 << 20,
    HUGE_PAGE = 1 << 21
};

/* Lies just before the array that it describes. */
typedef struct rue_block {
    struct rue_block *older;
    struct rue_block *newer;
    void *base;
    size_t bytes;
    size_t mapped; /* 0 if the block came from calloc */
} rue_block;

static bool should_map(size_t bytes)
{
#ifdef SANITIZED
    (void)bytes;
    return false; /* the sanitizer guards only the heap */
#else
    return bytes >= LARGE;
#endif
}

/* Linux starts a mapping on the boundary of a huge page if it holds a whole number of them. Any
 * other loses one to its ends, which then take a fault for each small page. */
static size_t whole_huge_pages(size_t bytes)
{
    return (bytes + HUGE_PAGE - 1) / HUGE_PAGE * HUGE_PAGE;
}

/* Maps at least *bytes, and says how many. */
static void *map_pages(size_t *bytes)
{
    const size_t whole = *bytes < HUGE_PAGE ? *bytes : whole_huge_pages(*bytes);
    char *base = mmap(NULL, whole, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED) return NULL;
    /* A last huge page that would be mostly empty is cut short. */
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const size_t used = (*bytes + page - 1) / page * page;
    const bool is_cut = whole > used + HUGE_PAGE / 2 && munmap(base + used, whole - used) == 0;
    *bytes = is_cut ? used : whole;
#ifdef MADV_HUGEPAGE
    madvise(base, *bytes, MADV_HUGEPAGE); /* sparse products would otherwise thrash the TLB */
#endif
    return base;
}

static rue_block *allocate_block(size_t bytes)
{
    size_t total = bytes + sizeof(rue_block) + ALIGNMENT;
    const bool mapped = should_map(bytes);
    char *base = mapped ? map_pages(&total) : calloc(1, total);
    if (!base) return NULL;
    char *array = base + sizeof(rue_block);
    array += -(uintptr_t)array % ALIGNMENT;
#ifdef SANITIZED
    /* What alignment leaves over would hide a small overrun. */
    ASAN_POISON_MEMORY_REGION(array + bytes, (size_t)(base + total - (array + bytes)));
#endif
    rue_block *block = (rue_block *)array - 1;
    *block = (rue_block){.base = base, .bytes = bytes, .mapped = mapped ? total : 0};
    return block;
}

static void release_block(ruelle_context *ctx, rue_block *block)
{
    ctx->live_allocations--;
    if (block->mapped)
        munmap(block->base, block->mapped);
    else
        free(block->base);
}

static bool failure_is_due(ruelle_context *ctx)
{
    return ctx->allocations_until_failure > 0 && --ctx->allocations_until_failure == 0;
}

static bool is_sane(int64_t count, size_t size)
{
    return count >= 0 && (double)count * (double)size < 0x1p62;
}

static void link_block(rue_pool *pool, rue_block *block)
{
    block->older = pool->newest;
    block->newer = NULL;
    if (pool->newest) pool->newest->newer = block;
    pool->newest = block;
}

static void unlink_block(rue_pool *pool, const rue_block *block)
{
    if (block->older) block->older->newer = block->newer;
    if (block->newer)
        block->newer->older = block->older;
    else
        pool->newest = block->older;
}

void *rue_take(rue_pool *pool, int64_t count, size_t size)
{
    const double bytes = (double)count * (double)size;
    rue_block *block = NULL;
    if (is_sane(count, size) && !failure_is_due(pool->ctx))
        block = allocate_block((size_t)count * size);
    if (!block) {
        pool->status = rue_fail(pool->ctx, RUELLE_ERR_MEMORY,
                                "out of memory: rank %d could not get %.3g MB more",
                                pool->ctx->rank, bytes / 1e6);
        return NULL;
    }
    link_block(pool, block);
    pool->ctx->live_allocations++;
    return block + 1;
}

/* Grows a mapped block by moving its pages instead of their contents. Returns NULL if it cannot. */
static void *remap(rue_pool *pool, rue_block *block, size_t bytes)
{
    char *base = MAP_FAILED;
    if (!block->mapped || bytes < block->bytes) return NULL;
    const size_t offset = (size_t)((char *)block - (char *)block->base);
    const size_t total = whole_huge_pages(bytes + sizeof *block + ALIGNMENT);
    unlink_block(pool, block);
#ifdef MREMAP_MAYMOVE
    base = mremap(block->base, block->mapped, total, MREMAP_MAYMOVE);
#endif
    if (base != MAP_FAILED) {
        block = (rue_block *)(base + offset);
        *block = (rue_block){.base = base, .bytes = bytes, .mapped = total};
    }
    link_block(pool, block);
    return base == MAP_FAILED ? NULL : block + 1;
}

void *rue_retake(rue_pool *pool, void *array, int64_t count, size_t size)
{
    void *grown = array && is_sane(count, size)
                      ? remap(pool, (rue_block *)array - 1, (size_t)count * size)
                      : NULL;
    if (grown) return grown;
    void *moved = rue_take(pool, count, size);
    if (!moved || !array) return moved;
    const size_t old_bytes = ((rue_block *)array - 1)->bytes;
    const size_t new_bytes = (size_t)count * size;
    memcpy(moved, array, old_bytes < new_bytes ? old_bytes : new_bytes);
    rue_drop(pool, array);
    return moved;
}

char *rue_take_text(rue_pool *pool, const char *text)
{
    const size_t bytes = strlen(text) + 1;
    char *copy = RUE_TAKE(pool, char, (int64_t)bytes);
    if (copy) memcpy(copy, text, bytes);
    return copy;
}

void *rue_hand_over(rue_pool *from, void *array, rue_pool *to)
{
    unlink_block(from, (rue_block *)array - 1);
    link_block(to, (rue_block *)array - 1);
    return array;
}

void rue_drop(rue_pool *pool, void *array)
{
    if (!array) return;
    rue_block *block = (rue_block *)array - 1;
    unlink_block(pool, block);
    release_block(pool->ctx, block);
}

void rue_forget(void *array, size_t bytes)
{
    const size_t page = (size_t)sysconf(_SC_PAGESIZE);
    const size_t skipped = -(uintptr_t)array % page; /* its first page holds other things too */
    if (bytes >= skipped + page)
        madvise((char *)array + skipped, (bytes - skipped) / page * page, MADV_DONTNEED);
}

void rue_pool_free(rue_pool *pool)
{
    ruelle_context *ctx = pool->ctx;
    rue_block *block = pool->newest;
    pool->newest = NULL;
    while (block) {
        rue_block *older = block->older;
        release_block(ctx, block);
        block = older;
    }
}

void *rue_new(ruelle_context *ctx, size_t size)
{
    rue_pool pool = rue_pool_make(ctx);
    rue_pool *object = rue_take(&pool, 1, size);
    if (rue_pool_agree(&pool) || !object) {
        rue_pool_free(&pool);
        return NULL;
    }
    *object = pool;
    return object;
}

/* The number after `label` at the start of a line of a system file, or infinity. */
static double read_number(const char *path, const char *label)
{
    double number = INFINITY;
    char line[256];
    FILE *file = fopen(path, "r");
    if (!file) return number;
    while (fgets(line, sizeof line, file)) {
        if (strncmp(line, label, strlen(label)) != 0) continue;
        char *end = NULL;
        const long long value = strtoll(line + strlen(label), &end, 10);
        if (end != line + strlen(label)) number = (double)value;
        break;
    }
    fclose(file);
    return number;
}

double rue_memory_available(void)
{
    const double page = (double)sysconf(_SC_PAGESIZE);
    double bytes = page * (double)sysconf(_SC_PHYS_PAGES);
    bytes = fmin(bytes, 1024 * read_number("/proc/meminfo", "MemAvailable:"));
    bytes = fmin(bytes, read_number("/sys/fs/cgroup/memory.max", ""));

    struct rlimit limit;
    if (getrlimit(RLIMIT_AS, &limit) == 0 && limit.rlim_cur != RLIM_INFINITY) {
        const double used = page * read_number("/proc/self/statm", "");
        bytes = fmin(bytes, (double)limit.rlim_cur - (isfinite(used) ? used : 0));
    }
    return bytes;
}

double rue_memory_share(const ruelle_context *ctx)
{
    MPI_Comm node = MPI_COMM_NULL;
    int ranks = 1;
    MPI_Comm_split_type(ctx->comm, MPI_COMM_TYPE_SHARED, 0, MPI_INFO_NULL, &node);
    MPI_Comm_size(node, &ranks);
    MPI_Comm_free(&node);
    return rue_memory_available() / ranks;
}
