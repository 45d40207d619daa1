import {
  deleteResolver,
  listResolvers,
  saveResolver,
  testResolver,
} from "../../engine/operations/resolvers.js";
import { type Parameters, withoutBlanks } from "../parameters.js";
import { adminRoute, type Route } from "../route.js";

/** Every other parameter is a setting, except the labels that privacyIDEA's clients send along. */
function resolverInput({ resolver: name, type, ...rest }: Parameters): object {
  const settings = Object.entries(rest).filter(([key]) => !/^(type|desc)\./.test(key));
  return { name, type, settings: Object.fromEntries(settings) };
}

export const resolverRoutes: readonly Route[] = [
  adminRoute("GET", ["/resolver/", "/resolver/<resolver>"], async ({ parameters, perform }) => {
    const resolvers = await perform(listResolvers, {
      name: parameters.resolver,
      type: withoutBlanks(parameters).type,
    });
    const records = resolvers.map(({ name, type, settings }) => [
      name,
      { resolvername: name, type, data: settings },
    ]);
    return { value: Object.fromEntries(records) as object };
  }),
  adminRoute("POST", "/resolver/test", async ({ parameters, perform }) => {
    const { works, description } = await perform(
      testResolver,
      resolverInput({ resolver: "test", ...parameters }),
    );
    return { value: works, detail: { description } };
  }),
  adminRoute("POST", "/resolver/<resolver>", async ({ parameters, perform }) => ({
    value: await perform(saveResolver, resolverInput(parameters)),
  })),
  adminRoute("DELETE", "/resolver/<resolver>", async ({ parameters, perform }) => ({
    value: await perform(deleteResolver, { name: parameters.resolver }),
  })),
];
