import fc from "fast-check";
import t from "tap";
import { ReplyCache } from "#radius/server/reply-cache.js";

t.test(
  "keeps the last replies whole however often the ring wraps, and never gives a wrong one",
  async (t) => {
    const [capacity, longest] = [8, 40];
    const entry = fc.tuple(fc.nat(60), fc.uint8Array({ maxLength: longest, size: "max" }));
    const holds = fc.property(fc.array(entry, { maxLength: 200, size: "max" }), (entries) => {
      const cache = new ReplyCache(capacity, longest);
      const model = new Map();
      return entries.every(([name, bytes], index) => {
        const key = String(name).repeat(1 + name);
        cache.set(key, Buffer.from(bytes), Infinity);
        model.set(key, { bytes, index });
        return [...model].every(([each, kept]) => {
          const found = cache.get(each, 0);
          return found ? found.equals(kept.bytes) : index - kept.index >= capacity;
        });
      });
    });
    t.notOk(fc.check(holds, { seed: 5080, numRuns: 100 }).failed);
  },
);

t.test("forgets a reply when its time is up, when the clock goes back, and past its size", async (t) => {
  const cache = new ReplyCache(4, 10);
  const reply = Buffer.from("reply");
  cache.set("a", reply, 1_000_000);
  t.same(cache.get("a", 999_999), reply);
  t.equal(cache.get("b", 999_999), undefined);
  t.equal(cache.get("a", 1_000_000), undefined);
  t.equal(cache.get("a", 0), undefined);
  for (let index = 0; index < 100; index++) cache.set(String(index), reply, Infinity);
  t.equal(cache.get("0", 0), undefined);
  t.same(cache.get("99", 0), reply);
});

t.test("copies of a packet from many other ports do not hide its reply", async (t) => {
  const cache = new ReplyCache(1000, 10);
  const keyFrom = (port) => `0.0.0.0:1812 192.0.2.1 ${port} the-packet's-digest`;
  for (let port = 1024; port < 1524; port++) cache.set(keyFrom(port), Buffer.from(String(port)), Infinity);
  t.same(cache.get(keyFrom(1024), 0), Buffer.from("1024"));
});
