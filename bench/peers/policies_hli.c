/* policies_hli ROUNDS: workloads/policies/page.m204, with a cursor on the region in M204_DB. */

#include "m204hli.h"
#include "peer.h"

int main(int argc, char **argv) {
    if (argc != 2) return EXIT_FAILURE;
    const long rounds = atol(argv[1]);
    const int32_t language = 2, multiple_cursor = 2, next = 1;
    int32_t code;
    IFSTRT(&code, &language, "BENCH;;", &multiple_cursor);
    IFOPEN(&code, "POLICIES;;;");
    IFFIND(&code, "FD;END;", "ALL;");
    IFOCURC(&code, "IN ALL IN ORDER BY SURNAME FROM %START;", "C;");
    IFFTCHC(&code, "C;", "EDIT (COVER, NOTE) (B(31), L);", "ROW;");

    struct {
        int32_t cover;
        unsigned char note[1 + 255]; /* Its length, and then its text. */
    } policy;
    struct result result = {0};
    int64_t state = 1987;
    for (long round = 0; round < rounds && code == 0; round++) {
        char start[3];
        for (size_t at = 0; at < sizeof start; at++) start[at] = (char)('A' + draw(&state) % 26);
        IFOCURE(&code, "C;", start, "EDIT (%START) (A(3));");
        for (int row = 0; row < 20; row++) {
            IFFTCHE(&code, &policy, &next, "ROW;");
            if (code != 0) break;
            tally(&result, policy.cover);
            tally(&result, policy.note[0]);
        }
        if (code == 0 || code == 2) IFCCUR(&code, "C;");
    }
    report_result(rounds, result);
    return code;
}
