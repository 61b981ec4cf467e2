-- +goose Up
CREATE TABLE account (
    id    bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    owner text   NOT NULL UNIQUE,
    cents bigint NOT NULL DEFAULT 0 CONSTRAINT no_overdraft CHECK (cents >= 0)
);

-- +goose Down
DROP TABLE account;
