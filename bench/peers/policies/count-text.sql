SELECT count(*) FROM policies WHERE surname > 'D' || char(65 + ? % 26, 65 + ? % 26) AND surname < 'T';
