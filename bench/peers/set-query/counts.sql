SELECT count(*) FROM bench WHERE K2 = ? % 2 AND K100 = ? % 100;
SELECT count(*) FROM bench WHERE K4 = ? % 4 AND K25 = ? % 25;
SELECT count(*) FROM bench WHERE K5 = ? % 5 AND K10 = ? % 10 AND K25 = ? % 25;
SELECT count(*) FROM bench WHERE K2 = ? % 2 AND K10 = ? % 10 AND K1000 = ? % 1000;
