import assert from "node:assert/strict";
import { requireFile, sql } from "./common.mjs";

const { Database } = await requireFile("dist/sql-wasm.js")();
const database = new Database();
const answers = database.exec(sql);
assert.deepEqual(answers[0].values, [[20000, 2497500]]);

const reopened = new Database(database.export());
assert.deepEqual(reopened.exec("SELECT count(*) FROM orders")[0].values, [[16000]]);
reopened.create_function("twice", (number) => 2 * number);
assert.deepEqual(reopened.exec("SELECT twice(?)", [21])[0].values, [[42]]);
assert.throws(() => reopened.exec("SELECT FROM"), /syntax error/);
console.log(JSON.stringify(answers));
