import { RIGHTS } from "../policy/catalogue.js";
import { noInput, operation } from "./operation.js";

export const listSeenClients = operation(noInput, (call) => {
  call.require(RIGHTS.listClients);
  return call.services.seenClients.list(call.now);
});
