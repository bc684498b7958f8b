/* query DATABASE SQL ROUNDS: runs the statements of the text SQL, ROUNDS times over, in one transaction.
 * Each parameter is a new random number. The result tallies each integer, and the length of each text. */

#include "database.h"

enum { MAX_STATEMENTS = 8 };

static void tally_rows(sqlite3_stmt *statement, int64_t *state, struct result *result) {
    const int parameters = sqlite3_bind_parameter_count(statement), columns = sqlite3_column_count(statement);
    for (int at = 1; at <= parameters; at++) sqlite3_bind_int(statement, at, draw(state));
    while (next_row(statement))
        for (int at = 0; at < columns; at++) {
            sqlite3_value *value = sqlite3_column_value(statement, at);
            const int is_text = sqlite3_value_type(value) == SQLITE_TEXT;
            tally(result, is_text ? sqlite3_value_bytes(value) : sqlite3_value_int64(value));
        }
}

int main(int argc, char **argv) {
    if (argc != 4) return EXIT_FAILURE;
    sqlite3 *database = open_to_write(argv[1]);
    const long rounds = atol(argv[3]);
    execute(database, "BEGIN");

    sqlite3_stmt *statements[MAX_STATEMENTS];
    int count = 0;
    struct result result = {0};
    int64_t state = 1987;
    const double started = now();
    for (const char *sql = argv[2]; *sql != '\0';) {
        if (count == MAX_STATEMENTS) return fputs("too many statements\n", stderr), EXIT_FAILURE;
        require(database, sqlite3_prepare_v2(database, sql, -1, &statements[count], &sql) == SQLITE_OK);
        count += statements[count] != NULL;
    }
    for (long round = 0; round < rounds; round++)
        for (int at = 0; at < count; at++) tally_rows(statements[at], &state, &result);
    execute(database, "COMMIT");
    report_time(started);
    report_result(rounds, result);
    return close_database(database);
}
