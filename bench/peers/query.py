"""query.py SETUP SQL ROUNDS: what query.c does, by DuckDB in memory, after the statements of SETUP.

The seconds that the queries took go to standard error. They end when DuckDB holds the whole result, as
handing the rows to Python would cost more than the query. There is no index, as DuckDB scans faster.
"""

import sys
import time

import duckdb


def main(setup: str, sql: str, rounds: int) -> None:
    database = duckdb.connect()
    database.execute("SET enable_progress_bar = false")
    database.execute(setup)
    queries = [query for query in sql.split(";") if query.strip()]

    started = time.perf_counter()
    for number, query in enumerate(queries):
        database.execute(f"PREPARE q{number} AS {query}")
    seed, results = 1987, []
    for _ in range(rounds):
        for number, query in enumerate(queries):
            drawn = [str(seed := seed * 48271 % 2147483647) for _ in range(query.count("?"))]
            arguments = f"({', '.join(drawn)})" if drawn else ""
            results.append(database.sql(f"EXECUTE q{number}{arguments}"))
    print(time.perf_counter() - started, file=sys.stderr)

    values = [value for result in results for row in result.fetchall() for value in row]
    checksum = 0
    for value in values:
        number = len(value) if isinstance(value, str) else value
        checksum = (checksum * 31 + number) % 2147483647
    print(rounds, len(values), checksum)


if __name__ == "__main__":
    main(sys.argv[1], sys.argv[2], int(sys.argv[3]))
