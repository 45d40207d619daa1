// The upstream servers that `passthru` can name.
import { z } from "zod";
import { Fault } from "../fault.js";
import { integerField, secretField, switchField, textField } from "../fields.js";
import { sealText } from "../keys/sealed-text.js";
import { radiusSecretPlace } from "../login/upstream.js";
import { AUTHENTICATION, RIGHTS, USERSTORE } from "../policy/catalogue.js";
import { type DefinitionBodies, deleteDefinition, writeDefinition } from "../store/definitions.js";
import { existing, nameField, noInput, operation } from "./operation.js";

export type RadiusServerView = Omit<DefinitionBodies["radius_server"], "sealedSecret"> & {
  readonly name: string;
};

const serverInput = z.object({
  name: nameField.refine(
    (name) => ![USERSTORE, "true"].includes(name.toLowerCase()),
    "means the user store in passthru",
  ),
  server: z.string().regex(/^[\w.:-]{1,253}$/, "must be a host name or an address"),
  port: integerField(1, 65_535).default(1812),
  secret: secretField.refine((secret) => secret.reveal() !== "", "must not be empty"),
  timeout: integerField(1, 60).default(5),
  /** Sends in all. */
  retries: integerField(1, 10).default(3),
  requireMessageAuthenticator: switchField.default(true),
  description: textField(200).default(""),
});

/** Adds a server or replaces it whole. */
export const saveRadiusServer = operation(serverInput, async (call, input) => {
  const { name, server: host, port, requireMessageAuthenticator, description } = input;
  call.note({ detail: `RADIUS server ${name} at ${host} port ${port}` });
  call.require(RIGHTS.writeRadiusServers);
  const sealedSecret = await sealText(call.services.keys, input.secret, radiusSecretPlace(name));
  const timing = { timeoutSeconds: input.timeout, attempts: input.retries };
  const body = { host, port, sealedSecret, ...timing, requireMessageAuthenticator, description };
  await call.redefine((transaction) => writeDefinition(transaction, "radius_server", name, body));
});

export const deleteRadiusServer = operation(z.object({ name: nameField }), async (call, { name }) => {
  call.note({ detail: `RADIUS server ${name}` });
  call.require(RIGHTS.writeRadiusServers);
  await call.redefine(async (transaction, latest) => {
    existing(latest.radius_server, "RADIUS server", name);
    const policy = [...latest.policy.values()].find(
      ({ action }) => action[AUTHENTICATION.passthru.name] === name,
    );
    if (policy) throw new Fault("in_use", `the policy ${policy.name} still passes logins to ${name}`);
    await deleteDefinition(transaction, "radius_server", name);
  });
});

export const listRadiusServers = operation(noInput, (call): RadiusServerView[] => {
  call.require(RIGHTS.readRadiusServers);
  return [...call.configuration.definitions.radius_server.values()].map(
    ({ name, host, port, timeoutSeconds, attempts, requireMessageAuthenticator, description }) => ({
      name,
      host,
      port,
      timeoutSeconds,
      attempts,
      requireMessageAuthenticator,
      description,
    }),
  );
});
