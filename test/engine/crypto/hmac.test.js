import { createHash, createHmac } from "node:crypto";
import fc from "fast-check";
import t from "tap";
import { computeDigest, HmacKey } from "#engine/crypto/hmac.js";

t.test("agrees with OpenSSL for keys shorter and longer than a block", async (t) => {
  for (const name of ["md5", "sha1", "sha256", "sha512"]) {
    const bytes = fc.uint8Array({ maxLength: 300, size: "max" });
    const agrees = fc.property(bytes, bytes, (key, data) =>
      new HmacKey(name, key).sign(data).equals(createHmac(name, key).update(data).digest()),
    );
    t.notOk(fc.check(agrees, { seed: 2104, numRuns: 1000 }).failed, name);
  }
});

t.test(
  "inputs of every length around that of the reused buffer leave nothing behind for the next",
  async (t) => {
    const wrong = [];
    const [long, short] = [Buffer.alloc(100, 7), Buffer.from("key")];
    for (let length = 0; length <= 600; length++) {
      const data = Buffer.alloc(length, length);
      for (const [name, key] of [
        ["sha512", long],
        ["md5", short],
      ]) {
        const expected = createHmac(name, key).update(data).digest();
        if (!new HmacKey(name, key).sign(data).equals(expected)) wrong.push(`HMAC-${name} of ${length}`);
      }
      for (const parts of [[data], [data, short], [short, data]]) {
        const expected = createHash("md5").update(Buffer.concat(parts)).digest();
        if (!computeDigest("md5", ...parts).equals(expected))
          wrong.push(`MD5 of ${parts.map((part) => part.length)}`);
      }
    }
    t.same(wrong, []);
  },
);
