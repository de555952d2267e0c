-- A small Laravel installation, with one of each thing that cannot be carried over.
CREATE SCHEMA legacy;
CREATE TABLE legacy.users (id bigint, name text, email text);
CREATE TABLE legacy.instruction_items (id bigint, name text, index text, type text, price int, currency text, meta json,
                                          revenue_destination_type text, revenue_destination_id bigint);
CREATE TABLE legacy.instruction_item_price_history (id bigint, instruction_item_id bigint, old_price int,
                                                    new_price int, currency text,
                                                       changed_by bigint, reason text, effective_at timestamp,
                                                       created_at timestamp);
CREATE TABLE legacy.wallets (id bigint, holder_type text, holder_id bigint, slug text, balance numeric(64, 0),
                             decimal_places int, deleted_at timestamp);
INSERT INTO legacy.users SELECT n, 'User ' || n, n || '@example.com' FROM generate_series(1, 5) AS n;
INSERT INTO legacy.instruction_items VALUES
    (1, 'Amount', 'cash.amount', 'amount', 1500, 'PHP', '{"label": "Transaction Fee"}', 'App\Models\User', 2),
    (2, 'Url', 'rider.url', 'rider', 5000, 'PHP', '[]', 'App\Models\Team', 2),
    (3, 'Bad', 'a..b', 'x', 1, 'PHP', NULL, NULL, NULL),
    (4, 'Email', 'feedback.email', 'email', 100, 'PHP', NULL, NULL, NULL);
INSERT INTO legacy.instruction_item_price_history VALUES
    (1, 1, 1000, 1500, 'PHP', 7, 'rise', NULL, '2024-03-01 08:00'), (2, 99, 1, 2, 'PHP', NULL, NULL, NULL, NULL);
INSERT INTO legacy.wallets VALUES
    (1, 'App\Models\User', 1, 'default', 12345, 2, NULL),
        (2, 'LBHurtado\Instruction\Models\InstructionItem', 1, 'default', 4500, 2, NULL),
    (3, 'user', 2, 'default', 70000, 4, NULL), (4, 'user', 1, 'savings', 100, 2, NULL),
    (5, 'user', 3, 'default', -50, 2, NULL),
    (6, 'App\Models\Team', 1, 'default', 900, 2, NULL), (7, 'user', 4, 'default', 10, 2, now()),
    (8, 'user', 5, 'default', 1001, 3, NULL);
