import { adminRight } from "../../policy/index.js";

const listRights = (prefix: string, things: string) =>
  ({
    list: adminRight(`${prefix}_list`, `list ${things}`),
    add: adminRight(`${prefix}_add`, `define ${things}`),
    delete: adminRight(`${prefix}_delete`, `delete ${things}`),
  }) as const;

export const GROUP_RIGHTS = {
  token_group: listRights("tokengroup", "token groups"),
  service_id: listRights("serviceid", "service ids"),
  members: adminRight("tokengroups", "put tokens into token groups, and take them out"),
} as const;
