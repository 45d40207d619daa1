import type { Route } from "./route.js";
import { auditRoutes } from "./routes/audit.js";
import { authRoutes } from "./routes/auth.js";
import { hsmRoutes } from "./routes/hsm.js";
import { policyRoutes } from "./routes/policy.js";
import { realmRoutes } from "./routes/realm.js";
import { resolverRoutes } from "./routes/resolver.js";
import { tokenRoutes } from "./routes/token.js";
import { validateRoutes } from "./routes/validate.js";

export const ROUTES: readonly Route[] = [
  ...authRoutes,
  ...validateRoutes,
  ...tokenRoutes,
  ...resolverRoutes,
  ...realmRoutes,
  ...policyRoutes,
  ...auditRoutes,
  ...hsmRoutes,
];
