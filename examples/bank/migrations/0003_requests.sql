-- +goose Up
ALTER TABLE transfer ADD request text UNIQUE;

-- +goose Down
ALTER TABLE transfer DROP request;
