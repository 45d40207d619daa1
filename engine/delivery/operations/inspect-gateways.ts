import { noInput, operation } from "../../access/operations/operation.js";
import { Fault } from "../../base/fault.js";
import { DELIVERY_RIGHTS } from "../actions.js";
import { decryptGatewayOptions } from "../deliver.js";
import { checkGatewayOptions, getSmsProvider } from "../sms/providers.js";

/** The stored gateways that could not be saved again as they are. It contacts none of them. */
export const inspectSmsGateways = operation(
  { right: DELIVERY_RIGHTS.readSmsGateways },
  noInput,
  async (call) => {
    call.authorize();
    const faulty: { name: string; provider: string; problem: string }[] = [];
    for (const gateway of call.configuration.definitions.sms_gateway.values()) {
      const { name, provider } = gateway;
      const options = await decryptGatewayOptions(call.services.keys, gateway);
      try {
        checkGatewayOptions(getSmsProvider(provider), options);
      } catch (error) {
        if (!(error instanceof Fault)) throw error;
        faulty.push({ name, provider, problem: error.message });
      }
    }
    return faulty;
  },
);
