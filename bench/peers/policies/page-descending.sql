SELECT cover, note FROM policies WHERE id <= 'P' || (100000000 + ? % 900000000) ORDER BY id DESC LIMIT 20;
