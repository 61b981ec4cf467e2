CREATE TABLE account (id int PRIMARY KEY, cents int NOT NULL);
CREATE TABLE payment (request int NOT NULL);
INSERT INTO account VALUES (1, 10), (2, 10);
