-- Left to itself, SQLite reads the wide range, which takes many times as long.
SELECT count(*) FROM policies INDEXED BY by_state
WHERE premium > 500 + ? % 1000 AND premium < 3500 + ? % 1000
    AND state = 'S' || (10 + ? % 50) AND status = 'ACTIVE';
