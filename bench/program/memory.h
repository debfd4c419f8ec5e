/* The resident memory of this process. */
#ifndef BENCH_MEMORY_H
#define BENCH_MEMORY_H

/* Starts a new peak from what is resident now. Only Linux can; elsewhere the old peak stands. */
void bench_reset_peak(void);

double bench_peak_bytes(void);

#endif
