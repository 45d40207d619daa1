import { X509Certificate } from "node:crypto";
import fc from "fast-check";
import t from "tap";
import { Fault } from "#engine/base/fault.js";
import { isListOf, parseRevocationLists } from "#engine/base/revocation-lists.js";
import { makeAuthority } from "../../support/certificates.js";
import { needs } from "../../support/peers.js";

t.test("revocation lists", needs("openssl"), async (t) => {
  const authority = makeAuthority();
  const held = authority.issue("alice");
  const pem = authority.revoke(held, "-crl_nextupdate", "20491231235958Z");
  const later = authority.revoke(held, "-crl_nextupdate", "20500101000001Z");
  const der = Buffer.from(pem.replace(/-.*-/g, ""), "base64");
  const parse = (content) => parseRevocationLists(Buffer.from(content), "corp.crl");

  const [list, second] = parse(pem + later);
  t.equal(list.nextUpdate, Date.parse("2049-12-31T23:59:58Z"));
  t.equal(second.nextUpdate, Date.parse("2050-01-01T00:00:01Z"), "from 2050 on, the year has four digits");
  t.ok(isListOf(list, new X509Certificate(authority.cert)));
  t.notOk(isListOf(list, new X509Certificate(held.cert)));
  for (const saved of [
    der,
    `0 = our CA\n${pem}`,
    Buffer.from(`\ufeff${pem.replaceAll("\n", "\r\n")}`, "utf16le"),
  ])
    t.same(parse(saved), [list]);

  const month13 = Buffer.from(der.toString("latin1").replace("491231", "491331"), "latin1");
  t.throws(() => parse(month13), /a revocation list in corp.crl is damaged/);

  const delta = authority.revoke(held, "-crlexts", "delta");
  for (const saved of [delta, pem + delta]) t.throws(() => parse(saved), /corp.crl holds a delta/);

  const place = fc.nat(der.length - 1);
  const isReadOrRefused = fc.property(place, fc.nat(255), fc.option(place), (at, byte, cut) => {
    try {
      const [{ nextUpdate }] = parse(
        Buffer.from(der)
          .fill(byte, at, at + 1)
          .subarray(0, cut ?? undefined),
      );
      return cut === null && !Number.isNaN(nextUpdate);
    } catch (error) {
      return error instanceof Fault;
    }
  });
  t.doesNotThrow(() => fc.assert(isReadOrRefused, { seed: 1, numRuns: 300 }));
});
