/* interest STEPS: workloads/interest.m204, in cents and in thousandths of a percent. */

#include "peer.h"

int main(int argc, char **argv) {
    if (argc != 2) return EXIT_FAILURE;
    const long loans = atol(argv[1]) / 100;
    long earned = 0, owed = 0;
    const double started = now();
    for (long loan = 1; loan <= loans; loan++) {
        long balance = 100 * (20000 + loan * 7919 % 400000);
        const long rate = 2000 + loan % 37 * 125, payment = (balance + 45) / 90;
        for (int month = 1; month <= 100; month++) {
            const long interest = (balance * rate + 600000) / 1200000;
            balance += interest - (payment < balance ? payment : balance);
            earned += interest;
        }
        owed += balance;
    }
    report_time(started);
    printf("%ld %ld.%02ld %ld.%02ld\n", loans * 100, earned / 100, earned % 100, owed / 100, owed % 100);
    return EXIT_SUCCESS;
}
