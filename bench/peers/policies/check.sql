SELECT cover, CAST(premium * 100 + 0.5 AS INTEGER) FROM policies ORDER BY rowid;
SELECT count(*) FROM policies WHERE premium < 1000;
