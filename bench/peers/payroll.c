/* payroll STEPS: workloads/payroll.m204, in hundredths. */

#include "peer.h"

int main(int argc, char **argv) {
    if (argc != 2) return EXIT_FAILURE;
    const long steps = atol(argv[1]);
    long total = 0;
    const double started = now();
    for (long step = 1; step <= steps; step++) {
        const long hours = 3000 + step * 7 % 83 * 25, wage = 1250 + step * 31 % 4001;
        long gross = hours * wage / 100;
        if (hours > 4000) gross += (hours - 4000) * wage / 200;
        total += gross - gross * 22 / 100 - gross / 15;
    }
    report_time(started);
    printf("%ld %ld.%02ld\n", steps, total / 100, total % 100);
    return EXIT_SUCCESS;
}
