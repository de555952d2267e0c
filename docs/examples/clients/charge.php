<?php

// PDO. Connects through the usual PG* variables.

declare(strict_types=1);

$db = new PDO('pgsql:');
$payload = json_encode(['count' => 2, 'cash' => ['amount' => '100.00']]);

$run = function (string $sql, array $values) use ($db): PDOStatement {
    $statement = $db->prepare($sql);
    $statement->execute($values);
    return $statement;
};

// The order and its charge commit together, or not at all.
$placeOrder = function (int $customer, string $order) use ($db, $run, $payload): array {
    $db->beginTransaction();
    try {
        $run('INSERT INTO orders VALUES (?) ON CONFLICT DO NOTHING', [$order]);
        $receipt = $run('SELECT instruction_charge(?, ?, ?)', [$payload, $customer, $order])->fetchColumn();
        $db->commit();
        return json_decode($receipt, true);
    } catch (PDOException $error) {
        $db->rollBack();
        throw $error;
    }
};

$run('SELECT instruction_register(?), instruction_register(?)', [42, 'partner']);
$run('SELECT instruction_deposit(?, ?, ?)', [42, '50.25', 'top-up-1']);

// After a lost connection, send the same reference again.
for ($attempt = 0; $attempt < 2; $attempt++) {
    $receipt = $placeOrder(42, 'order-1');
    echo $receipt['replayed'] ? 'replayed' : 'charged', " {$receipt['amount_minor']}\n";
}

try {
    $placeOrder(42, 'order-2');
} catch (PDOException $error) {
    if ($error->getCode() !== 'IN001') {
        throw $error;
    }
    preg_match('/^DETAIL:\s+(.*)$/m', $error->getMessage(), $detail);
    echo "refused: {$detail[1]}\n";
}

$receipt = $run('CALL instruction_transfer(?, ?, ?, ?)', [42, 'partner', '0.25', 'tip-1'])->fetchColumn();
echo 'left ', json_decode($receipt, true)['balance_minor'], "\n";
