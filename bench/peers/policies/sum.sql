SELECT sum(cover) FROM policies;
