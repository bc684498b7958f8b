SELECT cover, note FROM policies
WHERE status = 'ACTIVE' AND started >= printf('%d-0%d-%d', 1990 + ? % 36, 1 + ? % 9, 10 + ? % 19)
ORDER BY started LIMIT 20;
