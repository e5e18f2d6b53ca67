// The three nodes that the test has started, the leader first.

const assert = require("node:assert/strict");
const { setTimeout: sleep } = require("node:timers/promises");

const numbers = (name) => process.env[name].split(" ").map(Number);
const PATIENCE = 60_000;

// The first true result. The errors of an election count as false.
async function eventually(attempt) {
  const deadline = Date.now() + PATIENCE;
  for (;;) {
    const result = await attempt().catch((error) => {
      if (!/^(NOTAPPLIED|OUTCOMEUNKNOWN)/.test(error.message)) throw error;
    });
    if (result) return result;
    assert(Date.now() < deadline, "the condition never held");
    await sleep(20);
  }
}

module.exports = { PORTS: numbers("NODE_PORTS"), PIDS: numbers("NODE_PIDS"), PATIENCE, eventually };
