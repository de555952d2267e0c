import java.math.BigDecimal;
import java.sql.Connection;
import java.sql.DriverManager;
import java.sql.PreparedStatement;
import java.sql.ResultSet;
import java.sql.SQLException;
import org.postgresql.util.PSQLException;

/** JDBC. Run it with a JDBC URL as its argument. */
public final class Charge {
  private static final String PAYLOAD = "{\"count\": 2, \"cash\": {\"amount\": \"100.00\"}}";

  /** Runs a statement, and returns its first value if it has one. */
  static String run(Connection db, String sql, Object... values) throws SQLException {
    try (PreparedStatement statement = db.prepareStatement(sql)) {
      for (int i = 0; i < values.length; i++) {
        statement.setObject(i + 1, values[i]);
      }
      if (!statement.execute()) {
        return null;
      }
      ResultSet rows = statement.getResultSet();
      return rows.next() ? rows.getString(1) : null;
    }
  }

  /** Stands in for the application's JSON library. */
  static String field(Connection db, String receipt, String key) throws SQLException {
    return run(db, "SELECT ?::jsonb ->> ?", receipt, key);
  }

  /** The order and its charge commit together, or not at all. */
  static String placeOrder(Connection db, long customer, String order) throws SQLException {
    db.setAutoCommit(false);
    try {
      run(db, "INSERT INTO orders VALUES (?) ON CONFLICT DO NOTHING", order);
      String receipt =
          run(db, "SELECT instruction_charge(?::jsonb, ?, ?)", PAYLOAD, customer, order);
      db.commit();
      return receipt;
    } catch (SQLException error) {
      db.rollback();
      throw error;
    } finally {
      db.setAutoCommit(true);
    }
  }

  /** Deposits, charges, retries, runs out of money and transfers. */
  public static void main(String[] arguments) throws SQLException {
    try (Connection db = DriverManager.getConnection(arguments[0])) {
      run(db, "SELECT instruction_register(?), instruction_register(?)", 42, "partner");
      run(db, "SELECT instruction_deposit(?, ?::numeric, ?)", 42, "50.25", "top-up-1");

      // After a lost connection, send the same reference again.
      for (int attempt = 0; attempt < 2; attempt++) {
        String receipt = placeOrder(db, 42, "order-1");
        boolean replayed = Boolean.parseBoolean(field(db, receipt, "replayed"));
        System.out.println(
            (replayed ? "replayed " : "charged ") + field(db, receipt, "amount_minor"));
      }

      try {
        placeOrder(db, 42, "order-2");
      } catch (PSQLException error) {
        if (!"IN001".equals(error.getSQLState())) {
          throw error;
        }
        System.out.println("refused: " + error.getServerErrorMessage().getDetail());
      }

      String receipt = run(db, "CALL instruction_transfer(?, ?, ?, ?)",
          42, "partner", new BigDecimal("0.25"), "tip-1");
      System.out.println("left " + field(db, receipt, "balance_minor"));
    }
  }
}
