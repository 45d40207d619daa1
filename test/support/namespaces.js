import { execFileSync, spawnSync } from "node:child_process";
import { needs, PEERS } from "./peers.js";

const ip = (line) => execFileSync(PEERS.ip.path, line.split(" "));

/** Like `needs`, for a test that uses `connectTwoHosts`. */
export function needsNamespaces(...peers) {
  const isAllowed = spawnSync("unshare", ["--net", "--mount", "true"]).status === 0;
  return isAllowed ? needs("ip", ...peers) : { skip: "needs root, and the right to make namespaces" };
}

/**
 * Two network namespaces with a cable between them, and no way out. A host's `command` gives the program and the
 * arguments that run `words` there, with an empty /run of their own.
 */
export function connectTwoHosts(t) {
  const hosts = ["192.0.2.1", "192.0.2.2"].map((address, index) => {
    const name = `watchword-test-${process.pid}-${index}`;
    ip(`netns add ${name}`);
    t.teardown(() => ip(`netns delete ${name}`));
    const script = 'mount -t tmpfs run /run && exec "$@"';
    const command = (...words) => [
      PEERS.ip.path,
      ["netns", "exec", name, "sh", "-c", script, "sh", ...words],
    ];
    return { name, address, command };
  });
  ip(`-n ${hosts[0].name} link add cable type veth peer name cable netns ${hosts[1].name}`);
  for (const { name, address } of hosts) {
    ip(`-n ${name} address add ${address}/24 dev cable`);
    for (const link of ["lo", "cable"]) ip(`-n ${name} link set ${link} up`);
  }
  return hosts;
}
