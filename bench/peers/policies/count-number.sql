SELECT count(*) FROM policies WHERE premium > 500 + ? % 1000 AND premium < 3500 + ? % 1000;
