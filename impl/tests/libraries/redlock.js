// Redlock 4 and 5 over ioredis. Each is given one node, since the cluster is already a quorum.

const assert = require("node:assert/strict");
const Redis = require("ioredis");
const Redlock4 = require("redlock");
const { default: Redlock5, ExecutionError } = require("redlock5");
const { PORTS, PIDS, PATIENCE, eventually } = require("./harness");

const nodes = PORTS.map((port) => new Redis(port, "127.0.0.1"));
const patient = { retryCount: -1, retryDelay: 5, retryJitter: 5 };
const impatient = { retryCount: 0 };

async function version4() {
  const [first, second] = nodes.map((node) => new Redlock4([node], impatient));
  const lock = await first.lock(["a", "b"], PATIENCE);
  await assert.rejects(second.lock("b", PATIENCE), Redlock4.LockError);
  const asked = Date.now();
  await lock.extend(300);
  const heir = await new Redlock4([nodes[2]], patient).lock("b", PATIENCE);
  assert(Date.now() - asked >= 300);
  await assert.rejects(lock.extend(PATIENCE), Redlock4.LockError);
  await heir.unlock();
  assert.equal(await nodes[0].exists("a", "b"), 0);
}

async function version5() {
  await nodes[0].set("counter", 0);
  const increment = async (node) => {
    const redlock = new Redlock5([node], patient);
    for (let round = 0; round < 10; round++) {
      await redlock.using(["counter-lock"], PATIENCE, async () => {
        await node.set("counter", Number(await node.get("counter")) + 1);
      });
    }
  };
  await Promise.all(nodes.map(increment));
  assert.equal(await nodes[1].get("counter"), "30");
}

async function lockSurvivesTheLeader() {
  const [leader, holder, rival] = nodes.map((node) => new Redlock5([node], impatient));
  const lock = await leader.acquire(["kept"], 10 * PATIENCE);
  assert.match(await nodes[0].info("leasehold"), /node_role:leader/);
  process.kill(PIDS[0], "SIGKILL");
  nodes[0].disconnect();
  await eventually(() => nodes[1].set("elected", 1));
  await assert.rejects(rival.acquire(["kept"], PATIENCE), ExecutionError);
  await holder.release(await holder.extend(lock, PATIENCE));
  await rival.acquire(["kept"], PATIENCE);
}

(async () => {
  await version4();
  await version5();
  await lockSurvivesTheLeader();
  nodes.forEach((node) => node.disconnect());
  console.log("passed");
})();
