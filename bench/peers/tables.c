/* tables STEPS: workloads/tables.m204, in cents. */

#include "peer.h"

static void tax(long amount, long *due) { *due = (amount * 825 + 5000) / 10000; }

int main(int argc, char **argv) {
    if (argc != 2) return EXIT_FAILURE;
    const long steps = atol(argv[1]);
    static long prices[500], sales[12];
    for (int item = 1; item <= 500; item++) prices[item - 1] = 99 + item * 613 % 9000;
    int64_t state = 204;
    long taxes = 0, due;
    const double started = now();
    for (long step = 1; step <= steps; step++) {
        const int seed = draw(&state);
        const long amount = (1 + seed % 7) * prices[seed % 500];
        tax(amount, &due);
        sales[step % 12] += amount;
        taxes += due;
    }
    report_time(started);
    printf("%ld %ld.%02ld %ld.%02ld\n", steps, sales[11] / 100, sales[11] % 100, taxes / 100, taxes % 100);
    return EXIT_SUCCESS;
}
