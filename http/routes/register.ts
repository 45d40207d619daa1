import { noInput } from "../../engine/access/operations/operation.js";
import { Fault } from "../../engine/base/fault.js";
import {
  checkResetCode,
  requestPasswordReset,
  resetPassword,
} from "../../engine/selfservice/operations/recover.js";
import { hidesRegistrationErrors, registerUser } from "../../engine/selfservice/operations/register.js";
import { describeSignInPage } from "../../engine/selfservice/operations/sign-in-page.js";
import { ApiFault } from "../server/errors.js";
import { withoutBlanks } from "../server/parameters.js";
import { anonymousRoute, publicRoute, type Route } from "../server/route.js";

export const registerRoutes: readonly Route[] = [
  publicRoute({
    method: "GET",
    path: "/register",
    summary: "Say whether people may register",
    input: noInput,
    async answer({ engine, origin }) {
      const { registration, recovery } = await engine.anonymousApi.lookUp(origin, describeSignInPage);
      return { value: registration, detail: { password_reset: recovery } };
    },
  }),
  publicRoute({
    method: "POST",
    path: "/register",
    summary: "Ask for an account; the answer comes by mail",
    input: registerUser.input,
    async answer({ engine: { anonymousApi }, origin, parameters }) {
      try {
        await anonymousApi.perform(registerUser, { origin, input: withoutBlanks(parameters) });
        return { value: true };
      } catch (error) {
        const isRefusal = error instanceof Fault && error.code !== "throttled";
        if (isRefusal && (await anonymousApi.lookUp(origin, hidesRegistrationErrors)))
          throw new ApiFault(400, 402, "ERR402: The registration failed.");
        throw error;
      }
    },
  }),
  anonymousRoute({
    method: "POST",
    path: "/recover",
    summary: "Ask for a mail with a link that resets a password",
    operation: requestPasswordReset,
    present: () => ({ value: true }),
  }),
  anonymousRoute({
    method: "POST",
    path: "/recover/check",
    summary: "Say whether the code from that mail is still valid",
    operation: checkResetCode,
  }),
  anonymousRoute({
    method: "POST",
    path: "/recover/reset",
    summary: "Set a new password with the code from that mail",
    operation: resetPassword,
  }),
];
