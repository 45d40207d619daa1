import type { KeyObject } from "node:crypto";
import { Readable } from "node:stream";
import type { FastifyReply } from "fastify";
import type { Environment } from "../../engine/base/environment.js";
import { errorMessage } from "../../engine/base/fault.js";
import type { Content, Reply } from "./answer.js";
import { toAsciiJson } from "./ascii-json.js";
import { answerEnvelope, errorEnvelope } from "./envelope.js";
import { toApiError } from "./errors.js";
import { translateError } from "./language.js";
import { signEnvelope } from "./signature.js";

/** Puts answers and errors on the wire. With a key, every envelope is signed together with the request's nonce. */
export class ReplySender {
  readonly #environment: Environment;
  readonly #signingKey: KeyObject | undefined;

  constructor(environment: Environment, signingKey: KeyObject | undefined) {
    this.#environment = environment;
    this.#signingKey = signingKey;
  }

  async answer(reply: FastifyReply, answer: Reply, nonce?: string): Promise<void> {
    if ("body" in answer) this.#content(reply, answer);
    else if ("status" in answer) void reply.code(answer.status).send();
    else await this.#envelope(reply, answerEnvelope(answer, this.#environment.now()), nonce);
  }

  async error(reply: FastifyReply, error: unknown, nonce?: string): Promise<void> {
    const apiError = toApiError(error, this.#environment.log);
    if (apiError.status === 413) void reply.header("connection", "close");
    await this.#envelope(
      reply.code(apiError.status),
      errorEnvelope(
        apiError,
        this.#environment.now(),
        translateError(reply.request.headers, apiError.message),
      ),
      nonce,
    );
  }

  async #envelope(reply: FastifyReply, envelope: object, nonce: string | undefined): Promise<void> {
    const signed = this.#signingKey ? await signEnvelope(envelope, nonce, this.#signingKey) : envelope;
    void reply.type("application/json; charset=utf-8").send(toAsciiJson(JSON.stringify(signed)));
  }

  #content(reply: FastifyReply, { type, body, fileName, status = 200 }: Content): void {
    if (fileName !== undefined) {
      void reply.header("content-disposition", `attachment; filename="${fileName.replace(/[^\w.-]/g, "_")}"`);
    }
    void reply.code(status).type(type);
    if (typeof body === "string") void reply.send(type.includes("json") ? toAsciiJson(body) : body);
    else void reply.send(body instanceof Uint8Array ? body : this.#stream(body));
  }

  /** On a failure the connection is cut, so that no client takes a part for the whole. */
  #stream(chunks: AsyncIterable<string | Uint8Array>): Readable {
    return Readable.from(chunks, { objectMode: false }).on("error", (error) =>
      this.#environment.log.warn({ problem: errorMessage(error) }, "a download broke off"),
    );
  }
}
