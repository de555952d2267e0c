-- From the tables of 0.1.0 to those of 0.2.0. The routines follow from the current sources.

ALTER TABLE instruction.settings ADD required_paths text[] NOT NULL DEFAULT '{}';

-- Private functions whose arguments have changed.
DROP FUNCTION price_amount;
