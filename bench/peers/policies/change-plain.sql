UPDATE policies SET cover = cover + 500;
