"""query.py SETUP SQL ROUNDS: what query.c does, by DuckDB in memory, after running SETUP.

The seconds that the queries took go to standard error. There is no index, as DuckDB scans faster.
"""

import re
import sys
import time

import duckdb

# The remainder is taken here, since DuckDB would plan the expression again for each value.
PARAMETER = re.compile(r"\? % (\d+)")


def main(setup: str, sql: str, rounds: int) -> None:
    database = duckdb.connect()
    database.execute("SET enable_progress_bar = false")
    database.execute(setup)
    queries = [query for query in sql.split(";") if query.strip()]
    limits = [[int(limit) for limit in PARAMETER.findall(query)] for query in queries]

    started = time.perf_counter()
    for number, query in enumerate(queries):
        database.execute(f"PREPARE q{number} AS {PARAMETER.sub('?', query)}")
    seed, rows, held = 1987, [], []
    for _ in range(rounds):
        for number, below in enumerate(limits):
            if below:
                drawn = [(seed := seed * 48271 % 2147483647) % limit for limit in below]
                values = ", ".join(map(str, drawn))
                rows += database.execute(f"EXECUTE q{number}({values})").fetchall()
            else:
                # A whole table is fetched untimed, as making Python's objects costs more than a sort.
                held.append(database.sql(f"EXECUTE q{number}"))
    print(time.perf_counter() - started, file=sys.stderr)

    rows += [row for result in held for row in result.fetchall()]
    count = checksum = 0
    for value in (value for row in rows for value in row):
        count += 1
        amount = len(value) if isinstance(value, str) else value
        checksum = (checksum * 31 + amount) % 2147483647
    print(rounds, count, checksum)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
