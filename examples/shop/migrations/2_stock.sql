CREATE TRIGGER take_stock AFTER INSERT ON sale BEGIN
    UPDATE item SET stock = stock - NEW.quantity WHERE id = NEW.item;
END;

CREATE VIEW revenue AS
SELECT item.name, sum(sale.cents) / 100.0 AS total
FROM item LEFT JOIN sale ON sale.item = item.id
GROUP BY item.id;
