import { pageTexts } from "./page-texts.js";

export const t = pageTexts.frame;
