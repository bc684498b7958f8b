CREATE TABLE policies(id TEXT, surname TEXT, started TEXT, premium DOUBLE, state TEXT, status TEXT,
    cover INTEGER, note TEXT);
