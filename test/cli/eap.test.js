import { execFileSync } from "node:child_process";
import { X509Certificate } from "node:crypto";
import { readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import t from "tap";
import { makeAuthority } from "../support/certificates.js";
import { needs, PEERS } from "../support/peers.js";
import { install } from "../support/product.js";
import { writeProfiles } from "../support/wifi.js";
import { installWithAlice } from "../tui/support.js";
import { CODES, refused } from "./support.js";

const python = (program, input) => JSON.parse(execFileSync(PEERS.python.path, ["-c", program], { input }));
const readPlist = (text) =>
  python(
    "import json,plistlib,sys; print(json.dumps(plistlib.loads(sys.stdin.buffer.read()), default=bytes.hex))",
    text,
  );
/** The text of each element, by its name. */
const readXml = (text) =>
  python(
    "import json,sys,xml.etree.ElementTree as x; print(json.dumps({e.tag.split('}')[1]: e.text for e in x.parse(sys.stdin.buffer).iter()}))",
    text,
  );

t.test("from nothing to a Wi-Fi login in two commands", needs("eapolTest", "python"), async (t) => {
  const { product } = await installWithAlice(t);
  const served = () => new X509Certificate(readFileSync(join(product.dir, "keys/eap.pem")));
  const alice = (index) => ['identity="alice"', `password="pin${CODES[index]}"`];
  await product.start();
  refused(t, await product.run("eap profiles --ssid Office --output unused"), 1, /eap enable/);
  for (const name of ["192.0.2.1", "*.example.com", "radius"])
    refused(t, await product.run(`eap enable ${name}`), 1, /must be a host name/);
  t.same(await product.json("ca list"), []);

  t.match(await product.succeed("eap enable Radius.Example.com"), /Made the CA main.*has applied it/s);
  const first = served();
  t.match(first, {
    subject: "CN=radius.example.com",
    subjectAltName: "DNS:radius.example.com",
    keyUsage: ["1.3.6.1.5.5.7.3.1"],
  });
  t.equal(first.publicKey.asymmetricKeyDetails.modulusLength, 2048);
  t.equal(Math.round((Date.parse(first.validTo) - Date.parse(first.validFrom)) / 86_400_000), 820);
  t.equal(statSync(join(product.dir, "keys/eap.pem")).mode & 0o777, 0o600);

  const [ttls, peap] = [await writeProfiles(product), await writeProfiles(product, "--method", "peap")];
  t.ok((await ttls.logIn(alice(0))).succeeded);
  t.ok((await peap.logIn(alice(1))).succeeded);

  t.comment("Apple and Windows");
  const ssid = 'Büro <"&">';
  const named = await writeProfiles(product, "--ssid", ssid, "--user", "alice");
  const root = new X509Certificate(await product.succeed("ca certificate main"));
  const [anchor, wifi] = readPlist(named.read("apple.mobileconfig")).PayloadContent;
  t.equal(anchor.PayloadContent, root.raw.toString("hex"));
  t.equal(wifi.SSID_STR, ssid);
  t.same(wifi.EAPClientConfiguration, {
    AcceptEAPTypes: [21],
    PayloadCertificateAnchorUUID: [anchor.PayloadUUID],
    TLSTrustedServerNames: ["radius.example.com"],
    UserName: "alice",
    TTLSInnerAuthentication: "PAP",
    OuterIdentity: "anonymous",
    OneTimeUserPassword: true,
  });
  const thumbprint = root.fingerprint.toLowerCase().replaceAll(":", " ");
  const pinned = { ServerNames: "radius.example.com", cacheUserData: "false" };
  t.has(readXml(named.read("windows.xml")), { ...pinned, name: ssid, TrustedRootCAHash: thumbprint });
  t.has(readXml(peap.read("windows.xml")), { ...pinned, TrustedRootCA: thumbprint });

  t.comment("a renewal keeps the profiles working");
  await product.succeed("ca create second --key-type p256");
  await product.succeed("eap enable");
  t.not(served().serialNumber, first.serialNumber);
  t.ok((await named.logIn([`password="pin${CODES[2]}"`])).succeeded);

  t.comment("the profile takes no other name, and no other CA");
  for (const change of ["other.example.com", "radius.example.com --ca second"]) {
    refused(t, await product.run(`eap enable ${change}`), 1, /--replace/);
    await product.succeed(`eap enable ${change} --replace`);
    t.match(await ttls.logIn(alice(3)), { succeeded: false, output: /CTRL-EVENT-EAP-TLS-CERT-ERROR/ });
  }
});

t.test("profiles for a certificate of another CA", needs("openssl"), async (t) => {
  const authority = makeAuthority();
  const { certFile, keyFile } = authority.issue("radius.example");
  const product = await install(t, { toml: `[radius.eap]\ncertificate = "${certFile}"\nkey = "${keyFile}"` });
  const run = (flags) => product.run(`eap profiles --output ${join(product.dir, "out")} ${flags}`);
  refused(t, await run("--ssid Office"), 1, /--ca-file/);
  refused(t, await run(`--ssid Office --ca-file ${makeAuthority().certFile}`), 1, /root CA .* is not known/);
  refused(t, await run(`--ssid ${"x".repeat(33)}`), 1, /ssid: must be 1 to 32 bytes/);
  const { read } = await writeProfiles(product, "--ca-file", authority.certFile);
  t.equal(read("ca.crt"), authority.cert);
});
