SELECT count(*) FROM policies WHERE cover > 400000;
