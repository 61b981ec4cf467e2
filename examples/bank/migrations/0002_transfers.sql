-- +goose Up
CREATE TABLE transfer (
    id      bigint GENERATED ALWAYS AS IDENTITY PRIMARY KEY,
    payer   bigint NOT NULL REFERENCES account,
    payee   bigint NOT NULL REFERENCES account CONSTRAINT two_accounts CHECK (payee <> payer),
    cents   bigint NOT NULL CONSTRAINT positive_amount CHECK (cents > 0),
    made_at timestamptz NOT NULL DEFAULT now()
);

-- +goose StatementBegin
CREATE FUNCTION move_money() RETURNS trigger LANGUAGE plpgsql AS $$
BEGIN
    -- Locking in the order of the keys keeps opposite transfers from deadlocking.
    PERFORM FROM account WHERE id IN (NEW.payer, NEW.payee) ORDER BY id FOR NO KEY UPDATE;
    UPDATE account SET cents = cents - NEW.cents WHERE id = NEW.payer;
    UPDATE account SET cents = cents + NEW.cents WHERE id = NEW.payee;
    RETURN NEW;
END;
$$;
-- +goose StatementEnd

CREATE TRIGGER move_money BEFORE INSERT ON transfer FOR EACH ROW EXECUTE FUNCTION move_money();

-- +goose Down
DROP TABLE transfer;
DROP FUNCTION move_money;
