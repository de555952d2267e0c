// node-postgres. Connects through the usual PG* variables.
const { Client } = require("pg");

const payload = { count: 2, cash: { amount: "100.00" } };

/**
 * The order and its charge commit together, or not at all.
 * @param {Client} db
 * @param {number} customer
 * @param {string} order
 * @returns {Promise<{replayed: boolean, amount_minor: number}>}
 */
async function placeOrder(db, customer, order) {
  await db.query("BEGIN");
  try {
    await db.query("INSERT INTO orders VALUES ($1) ON CONFLICT DO NOTHING", [order]);
    const { rows } = await db.query("SELECT instruction_charge($1, $2, $3) AS receipt", [payload, customer, order]);
    await db.query("COMMIT");
    return rows[0].receipt;
  } catch (error) {
    await db.query("ROLLBACK");
    throw error;
  }
}

async function main() {
  const db = new Client();
  await db.connect();
  await db.query("SELECT instruction_register($1), instruction_register($2)", [42, "partner"]);
  await db.query("SELECT instruction_deposit($1, $2, $3)", [42, "50.25", "top-up-1"]);

  // After a lost connection, send the same reference again.
  for (let attempt = 0; attempt < 2; attempt++) {
    const receipt = await placeOrder(db, 42, "order-1");
    console.log(receipt.replayed ? "replayed" : "charged", receipt.amount_minor);
  }

  try {
    await placeOrder(db, 42, "order-2");
  } catch (error) {
    if (error.code !== "IN001") throw error;
    console.log("refused:", error.detail);
  }

  const { rows } = await db.query("CALL instruction_transfer($1, $2, $3, $4)", [42, "partner", "0.25", "tip-1"]);
  console.log("left", rows[0].receipt.balance_minor);
  await db.end();
}

main();
