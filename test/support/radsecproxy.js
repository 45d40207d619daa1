import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { startPeer } from "./peer-process.js";
import { PEERS } from "./peers.js";
import { freePort } from "./ports.js";
import { scratch } from "./scratch.js";

/** Takes UDP on 127.0.0.1, and passes it over TLS to `radius.example` at `serverPort`, as the holder of `own`. */
export async function startRadsecproxy({ serverPort, authority, own }) {
  const [file, port, secret] = [join(scratch(), "radsecproxy.conf"), await freePort(), "proxy-secret"];
  const lines = [
    `ListenUDP 127.0.0.1:${port}`,
    "LogLevel 4",
    ...["tls default {", `CACertificateFile ${authority.certFile}`],
    ...[`CertificateFile ${own.certFile}`, `CertificateKeyFile ${own.keyFile}`, "}"],
    ...["client 127.0.0.1 {", "type udp", `secret ${secret}`, "}"],
    ...["server watchword {", "host 127.0.0.1", `port ${serverPort}`, "type tls", "CertificateNameCheck off"],
    ...["MatchCertificateAttribute SubjectAltName:DNS:/^radius\\.example$/", "}"],
    ...["realm * {", "server watchword", "accountingServer watchword", "}"],
  ];
  writeFileSync(file, `${lines.join("\n")}\n`);
  const stop = await startPeer(
    PEERS.radsecproxy.path,
    ["-f", "-c", file],
    [/listening for udp/, /TLS connection to .* up/],
  );
  return { port, secret, stop };
}
