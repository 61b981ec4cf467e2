CREATE TABLE item (
    id    INTEGER PRIMARY KEY,
    name  TEXT NOT NULL UNIQUE,
    cents INTEGER NOT NULL CHECK (cents > 0),
    stock INTEGER NOT NULL CONSTRAINT in_stock CHECK (stock >= 0)
) STRICT;

CREATE TABLE sale (
    id       INTEGER PRIMARY KEY,
    item     INTEGER NOT NULL REFERENCES item,
    quantity INTEGER NOT NULL CHECK (quantity > 0),
    cents    INTEGER NOT NULL
) STRICT;

CREATE INDEX sale_item ON sale (item);
