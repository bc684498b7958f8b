SELECT CAST(sum(julianday('2026-01-01') - julianday(started)) AS INTEGER) FROM policies;
