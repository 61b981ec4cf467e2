CREATE TABLE book (
    id     INTEGER PRIMARY KEY,
    title  TEXT NOT NULL,
    author TEXT NOT NULL,
    year   INTEGER NOT NULL
);

CREATE TABLE loan (
    id       INTEGER PRIMARY KEY,
    book_id  INTEGER NOT NULL REFERENCES book,
    reader   TEXT NOT NULL,
    returned BOOLEAN NOT NULL DEFAULT FALSE
);

CREATE UNIQUE INDEX one_open_loan ON loan (book_id) WHERE NOT returned;
