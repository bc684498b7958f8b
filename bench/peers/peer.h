/* What all the C peers share. */

#ifndef PEER_H
#define PEER_H

#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

/* The random numbers that the SOUL jobs draw. */
static inline int draw(int64_t *state) {
    *state = *state * 48271 % 2147483647;
    return (int)*state;
}

/* The result of a query's peer. The checksum depends on the order of the values. */
struct result {
    int64_t values, checksum;
};

static inline void tally(struct result *result, int64_t value) {
    result->values++;
    result->checksum = (result->checksum * 31 + value) % 2147483647;
}

static inline void report_result(long rounds, struct result result) {
    printf("%ld %" PRId64 " %" PRId64 "\n", rounds, result.values, result.checksum);
}

static inline double now(void) {
    struct timespec time;
    timespec_get(&time, TIME_UTC);
    return (double)time.tv_sec + (double)time.tv_nsec / 1e9;
}

/* A peer that times its own loop gives the seconds on standard error. */
static inline void report_time(double started) {
    fprintf(stderr, "%f\n", now() - started);
}

#endif
