import { pageTexts } from "../../frame/page-texts.js";

export const t = pageTexts.deskEnroll;
