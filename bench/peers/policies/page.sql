SELECT cover, note FROM policies
WHERE surname >= char(65 + ? % 26, 65 + ? % 26, 65 + ? % 26) ORDER BY surname LIMIT 20;
