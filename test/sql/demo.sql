\set ECHO none
\i docs/examples/demo.sql
DROP TABLE vouchers;
\set VERBOSITY default
DROP EXTENSION instruction;
SET instruction.allow_drop = on;
DROP EXTENSION instruction;
