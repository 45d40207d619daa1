import type { Page } from "../frame/page.js";

export const selfServicePages: readonly Page[] = [];
