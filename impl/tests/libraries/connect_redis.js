// express-session with connect-redis over node-redis: a web server for each node, sharing sessions.

const assert = require("node:assert/strict");
const { once } = require("node:events");
const http = require("node:http");
const { RedisStore } = require("connect-redis");
const session = require("express-session");
const { createClient } = require("redis");
const { PORTS, eventually } = require("./harness");

async function site(port) {
  const client = await createClient({ url: `redis://127.0.0.1:${port}` }).connect();
  const store = new RedisStore({ client });
  const cookie = { maxAge: 100_000 };
  const sessions = session({ store, cookie, secret: "test", resave: false, saveUninitialized: false });
  const server = http.createServer((request, response) =>
    sessions(request, response, (error) => {
      assert.ifError(error);
      if (request.url === "/leave") return request.session.destroy(() => response.end());
      if (request.url === "/hurry") request.session.cookie.maxAge = 1000;
      if (request.url !== "/look") request.session.visits = (request.session.visits ?? 0) + 1;
      response.end(String(request.session.visits ?? 0));
    }),
  );
  await once(server.listen(0, "127.0.0.1"), "listening");
  return { client, store, server };
}

let cookie = "";
async function visit({ server }, path) {
  const response = await fetch(`http://127.0.0.1:${server.address().port}${path}`, { headers: { cookie } });
  cookie = response.headers.get("set-cookie")?.split(";")[0] ?? cookie;
  return Number(await response.text());
}

(async () => {
  const sites = await Promise.all(PORTS.map(site));
  const [first, second, third] = sites;
  for (const [index, at] of [...sites, ...sites].entries()) {
    assert.equal(await visit(at, "/"), index + 1);
  }
  assert.equal(await visit(second, "/look"), 6);
  const [id] = await third.store.ids();
  assert((await first.client.ttl(`sess:${id}`)) > 50);
  assert.equal((await second.store.all())[0].visits, 6);
  await visit(third, "/leave");
  assert.equal(await first.store.length(), 0);

  assert.equal(await visit(first, "/hurry"), 1);
  await eventually(async () => (await second.store.length()) === 0);
  assert.equal(await visit(third, "/"), 1);
  await first.store.clear();
  assert.equal(await visit(second, "/look"), 0);
  for (const { client, server } of sites) {
    client.destroy();
    server.close();
  }
  console.log("passed");
})();
