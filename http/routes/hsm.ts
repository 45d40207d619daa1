import { areKeysReady, unlockKeys } from "../../engine/operations/keys/status.js";
import { adminRoute, type Route } from "../route.js";

export const hsmRoutes: readonly Route[] = [
  adminRoute("GET", "/system/hsm", async ({ perform }) => ({
    value: { is_ready: await perform(areKeysReady, {}) },
  })),
  adminRoute("POST", "/system/hsm", async ({ parameters, perform }) => ({
    value: { is_ready: (await perform(unlockKeys, parameters)).isReady },
  })),
];
