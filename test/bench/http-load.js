// On bare sockets: Node's HTTP clients would take more of the machine than the server that they measure.
import { once } from "node:events";
import { connect } from "node:net";
import { CONCURRENCY, timeRequests } from "./measure.js";

const END_OF_HEAD = "\r\n\r\n";

function requestFor({ user, password }, host) {
  const body = new URLSearchParams({ user, pass: password }).toString();
  const head = [
    "POST /validate/check HTTP/1.1",
    `Host: ${host}`,
    "Content-Type: application/x-www-form-urlencoded",
    `Content-Length: ${body.length}`,
  ];
  return Buffer.from(head.join("\r\n") + END_OF_HEAD + body);
}

function isComplete(reply) {
  const headLength = reply.indexOf(END_OF_HEAD);
  const bodyLength = Number(/^content-length: (\d+)/im.exec(reply)?.[1]);
  return headLength >= 0 && reply.length >= headLength + END_OF_HEAD.length + bodyLength;
}

function isAccept(reply) {
  const body = reply.slice(reply.indexOf(END_OF_HEAD));
  return reply.startsWith("HTTP/1.1 200 ") && JSON.parse(body).result.value === true;
}

async function keptConnection(port) {
  const socket = connect({ port, host: "127.0.0.1", noDelay: true }).setEncoding("latin1");
  await once(socket, "connect");
  let pending;
  socket.on("data", (chunk) => {
    pending.reply += chunk;
    if (isComplete(pending.reply)) pending.resolve(pending.reply);
  });
  socket.on("error", (error) => pending?.reject(error));
  socket.on("end", () => pending?.reject(new Error("the server closed a connection")));
  return {
    send: (request) =>
      new Promise((resolve, reject) => {
        pending = { reply: "", resolve, reject };
        socket.write(request);
      }),
    close: () => socket.destroy(),
  };
}

/** Sends each of `logins` to /validate/check on loopback, and throws unless each is accepted. */
export async function httpLoad(url, logins) {
  const { host, port } = new URL(url);
  const requests = logins.map((login) => requestFor(login, host));
  const connections = await Promise.all(Array.from({ length: CONCURRENCY }, () => keptConnection(port)));
  const { replies, run } = await timeRequests(logins.length, CONCURRENCY, (index, lane) =>
    connections[lane].send(requests[index]),
  ).finally(() => connections.forEach(({ close }) => close()));
  const wrong = replies.filter((reply) => !isAccept(reply)).length;
  if (wrong > 0) throw new Error(`${wrong} of ${logins.length} HTTP logins were not accepted`);
  return run;
}
