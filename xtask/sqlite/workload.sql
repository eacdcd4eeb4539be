CREATE TABLE customers(id INTEGER PRIMARY KEY, name TEXT, region INTEGER);
CREATE TABLE orders(id INTEGER PRIMARY KEY, customer INTEGER, amount REAL, note TEXT);

WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 2000)
INSERT INTO customers SELECT i, printf('customer %05d', i * 7919 % 2003), i % 17 FROM n;
WITH RECURSIVE n(i) AS (SELECT 1 UNION ALL SELECT i + 1 FROM n WHERE i < 20000)
INSERT INTO orders SELECT i, i * 104729 % 2000 + 1, i * 31 % 1000 / 4.0, hex(i * 2654435761) FROM n;
CREATE INDEX orders_by_customer ON orders(customer, amount);

SELECT count(*), sum(amount) FROM orders;
SELECT region, count(*), round(avg(amount), 3)
  FROM orders JOIN customers ON customers.id = customer GROUP BY region ORDER BY 3 DESC, 1 LIMIT 3;
SELECT count(*), sum(a.amount < b.amount) FROM orders a JOIN orders b USING (customer);
SELECT count(*) FROM orders a JOIN orders b USING (customer)
  WHERE a.note LIKE '%3_3%9%' AND instr(b.note, substr(a.note, 5, 4)) > 0;
SELECT count(*) FROM customers, orders
  WHERE customers.id <= 150 AND (orders.id * customers.id + region) % 97 = 1;
SELECT sum(place * id) FROM (SELECT id, rank() OVER (ORDER BY amount, id) AS place FROM orders
  WHERE id <= 4000);
SELECT name FROM customers
  ORDER BY (SELECT max(amount) - min(amount) FROM orders WHERE customer = customers.id), name LIMIT 2;
UPDATE orders SET amount = amount * 2 WHERE customer % 3 = 0;
DELETE FROM orders WHERE id % 5 = 0;
SELECT count(*), total(amount), json_object('last', max(note)) FROM orders;
