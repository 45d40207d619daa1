import type { FastifyInstance, FastifyReply, FastifyRequest } from "fastify";
import { Gathering } from "../engine/gathering.js";
import { readBody } from "./body.js";
import { dispatch, type Frame } from "./dispatch.js";
import { type Parameters, parametersOf } from "./parameters.js";
import type { Route } from "./route.js";
import { ROUTES } from "./routes.js";
import type { Sender } from "./send.js";

function handlerOf(frame: Frame, sender: Sender, route: Route, path: string) {
  const arrivals = new Gathering();
  return async (request: FastifyRequest, reply: FastifyReply): Promise<FastifyReply> => {
    let nonce: string | undefined;
    async function readParameters(limit: number): Promise<Parameters> {
      const body = await readBody(request.raw, limit);
      await arrivals.join();
      const parameters = await parametersOf(request, body);
      if (typeof parameters.nonce === "string") nonce = parameters.nonce;
      return parameters;
    }
    try {
      await sender.answer(reply, await dispatch(frame, route, { request, path, readParameters }), nonce);
    } catch (error) {
      await sender.error(reply, error, nonce);
    }
    return reply;
  };
}

/** Serves the table of routes under `prefix`. */
export function addApi(app: FastifyInstance, prefix: string, frame: Frame, sender: Sender): void {
  for (const route of ROUTES) {
    for (const path of route.paths) {
      const url = prefix + path.replace(/<(\w+)>/g, ":$1");
      app.route({ method: [...route.methods], url, handler: handlerOf(frame, sender, route, path) });
    }
  }
}
