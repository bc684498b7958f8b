SELECT count(*) FROM policies
WHERE premium > 500 + ? % 1000 AND premium < 3500 + ? % 1000
    AND state = 'S' || (10 + ? % 50) AND status = 'ACTIVE';
