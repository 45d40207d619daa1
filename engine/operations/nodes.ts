import type { NodeReport } from "../key-keeper.js";
import { noInput, operation } from "./operation.js";

/** The other daemons on this database, as they last reported. */
export const listOtherNodes = operation(noInput, (call): Promise<NodeReport[]> => {
  call.requireLocal();
  return call.services.keyKeeper.otherNodes();
});
