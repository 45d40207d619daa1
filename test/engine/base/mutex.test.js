import { randomBytes } from "node:crypto";
import { setImmediate as nextTurn } from "node:timers/promises";
import t from "tap";
import { KeyedMutex } from "#engine/base/keyed-mutex.js";
import { createLockTable, SharedMutex } from "#engine/base/shared-mutex.js";

const hasSettled = (promise) => Promise.race([promise.then(() => true), nextTurn(false)]);

const KINDS = {
  KeyedMutex: (maxWaiting) => new KeyedMutex(maxWaiting),
  SharedMutex: (maxWaiting) => new SharedMutex(maxWaiting, createLockTable(randomBytes), 0),
};

for (const [kind, create] of Object.entries(KINDS)) {
  t.test(`${kind}: a second release does not let a third caller in`, async (t) => {
    const mutex = create(2);
    const first = mutex.acquire("alice");
    t.type(first, "function", "a free lock needs no promise");
    t.type(mutex.acquire("bob"), "function");
    const [second, third] = [mutex.acquire("alice"), mutex.acquire("alice")];
    t.throws(() => mutex.acquire("alice"), { backend: "capacity" });
    t.notOk(await hasSettled(second));
    first();
    const release = await second;
    first();
    t.notOk(await hasSettled(third));
    release();
    (await third)();
    t.type(mutex.acquire("alice"), "function");
  });

  t.test(`${kind}: work that fails frees the lock`, async (t) => {
    const mutex = create(1);
    await t.rejects(
      mutex.runExclusive("alice", () => Promise.reject(new Error("broken"))),
      /broken/,
    );
    t.equal(await mutex.runExclusive("alice", async () => "next"), "next");
  });
}

t.test("two threads hold a shared lock one after the other", async (t) => {
  // A wait on shared memory does not keep the process alive.
  const keepAlive = setInterval(() => undefined, 1000);
  t.teardown(() => clearInterval(keepAlive));
  const table = createLockTable(randomBytes);
  const [one, two] = [0, 1].map((thread) => new SharedMutex(5, table, thread));
  const release = one.acquire("alice");
  const [own, other] = [one.acquire("alice"), two.acquire("alice")];
  t.notOk(await hasSettled(other));
  release();
  const order = [];
  const run = async (name, locking) => {
    const unlock = await locking;
    order.push(`${name} begins`);
    await nextTurn();
    order.push(`${name} ends`);
    unlock();
  };
  await Promise.all([run("own", own), run("other", other)]);
  t.match(order.join(), /^(\w+) begins,\1 ends,(\w+) begins,\2 ends$/);
});
