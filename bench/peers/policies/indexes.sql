CREATE UNIQUE INDEX by_id ON policies(id);
CREATE INDEX by_surname ON policies(surname);
CREATE INDEX by_started ON policies(started);
CREATE INDEX by_premium ON policies(premium);
CREATE INDEX by_state ON policies(state);
CREATE INDEX by_status ON policies(status);
