/* undeclared STEPS: workloads/undeclared.m204, in integers. */

#include "peer.h"

int main(int argc, char **argv) {
    if (argc != 2) return EXIT_FAILURE;
    const long steps = atol(argv[1]);
    long last = 0, total = 0;
    const double started = now();
    for (long step = 1; step <= steps; step++) {
        long sum = 0;
        for (long rest = 100000 + step * 7919 % 900000, weight = 2; rest > 0; rest /= 10) {
            sum += rest % 10 * weight++;
        }
        last = sum % 11;
        total += last;
    }
    report_time(started);
    printf("%ld %ld %ld\n", steps, last, total);
    return EXIT_SUCCESS;
}
