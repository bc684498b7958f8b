SELECT count(*) FROM policies WHERE note GLOB '*flood*';
