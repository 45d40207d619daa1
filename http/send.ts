import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import type { Content, Reply } from "./answer.js";
import { answerEnvelope } from "./envelope.js";

function sendContent(reply: FastifyReply, { type, body, fileName, status = 200 }: Content): FastifyReply {
  if (fileName !== undefined) {
    void reply.header("content-disposition", `attachment; filename="${fileName.replace(/[^\w.-]/g, "_")}"`);
  }
  const isWhole = typeof body === "string" || body instanceof Uint8Array;
  return reply
    .code(status)
    .type(type)
    .send(isWhole ? body : Readable.from(body, { objectMode: false }));
}

export function sendReply(reply: FastifyReply, answer: Reply, now: number): FastifyReply {
  if ("body" in answer) return sendContent(reply, answer);
  if ("status" in answer) return reply.code(answer.status).send();
  return reply.send(answerEnvelope(answer, now));
}
