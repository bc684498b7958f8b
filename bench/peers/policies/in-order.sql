SELECT cover, note FROM policies ORDER BY surname;
